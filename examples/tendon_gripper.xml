<!-- Two fingers of two links. A flexor closes each, and two extensors open it: three cords on two
     joints, so their tensions have one freedom that the joints' torques leave open. -->
<mujoco model="tendon_gripper">
  <compiler angle="radian"/>
  <default>
    <joint damping="0.05" armature="0.001" range="0 1.2"/>
    <geom type="box" contype="0" friction="0.8 0.01" condim="4" rgba="0.35 0.4 0.5 1"/>
    <motor ctrlrange="0 40"/>
  </default>
  <worldbody>
    <body name="palm">
      <geom size="0.04 0.02 0.01" pos="0 0 0.08" rgba="0.72 0.74 0.77 1"/>
      <body name="left_base" pos="-0.03 0 0.095">
        <joint name="left_base" axis="0 1 0"/>
        <geom size="0.004 0.012 0.015" pos="0 0 0.015"/>
        <body name="left_tip" pos="0 0 0.03">
          <joint name="left_tip" axis="0 1 0"/>
          <geom size="0.004 0.012 0.02" pos="0 0 0.02"/>
        </body>
      </body>
      <body name="right_base" pos="0.03 0 0.095">
        <joint name="right_base" axis="0 -1 0"/>
        <geom size="0.004 0.012 0.015" pos="0 0 0.015"/>
        <body name="right_tip" pos="0 0 0.03">
          <joint name="right_tip" axis="0 -1 0"/>
          <geom size="0.004 0.012 0.02" pos="0 0 0.02"/>
        </body>
      </body>
    </body>
  </worldbody>
  <tendon>
    <fixed name="left_flexor">
      <joint joint="left_base" coef="0.01"/><joint joint="left_tip" coef="0.006"/>
    </fixed>
    <fixed name="left_long">
      <joint joint="left_base" coef="-0.006"/><joint joint="left_tip" coef="-0.006"/>
    </fixed>
    <fixed name="left_short"><joint joint="left_base" coef="-0.008"/></fixed>
    <fixed name="right_flexor">
      <joint joint="right_base" coef="0.01"/><joint joint="right_tip" coef="0.006"/>
    </fixed>
    <fixed name="right_long">
      <joint joint="right_base" coef="-0.006"/><joint joint="right_tip" coef="-0.006"/>
    </fixed>
    <fixed name="right_short"><joint joint="right_base" coef="-0.008"/></fixed>
  </tendon>
  <actuator>
    <motor name="left_flexor" tendon="left_flexor"/>
    <motor name="left_long" tendon="left_long"/>
    <motor name="left_short" tendon="left_short"/>
    <motor name="right_flexor" tendon="right_flexor"/>
    <motor name="right_long" tendon="right_long"/>
    <motor name="right_short" tendon="right_short"/>
  </actuator>
</mujoco>
