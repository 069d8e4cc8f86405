<robot name="tongs">
  <link name="palm"/>
  <link name="left">
    <inertial><mass value="0.05"/></inertial>
    <collision><geometry><sphere radius="0.01"/></geometry></collision>
  </link>
  <link name="right">
    <inertial><mass value="0.08"/></inertial>
    <visual><geometry><box size="0.02 0.01 0.03"/></geometry></visual>
  </link>
  <joint name="left_slide" type="prismatic">
    <parent link="palm"/><child link="left"/><origin xyz="-0.04 0 0"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.03" effort="5" velocity="1"/>
  </joint>
  <joint name="right_slide" type="prismatic">
    <parent link="palm"/><child link="right"/><origin xyz="0.04 0 0"/><axis xyz="-1 0 0"/>
    <limit lower="0" upper="0.03" effort="5" velocity="1"/>
    <mimic joint="left_slide"/>
  </joint>
</robot>
