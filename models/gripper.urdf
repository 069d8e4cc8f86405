<?xml version="1.0"?>
<!-- A parallel gripper: one motor moves both jaws, which open to 92 mm.
     With every joint at 0 it is open around the point (0, 0, 0.15); positive positions close it. -->
<robot name="gripper">
  <material name="shell"><color rgba="0.9 0.91 0.93 1"/></material>
  <material name="graphite"><color rgba="0.24 0.26 0.3 1"/></material>
  <material name="steel"><color rgba="0.6 0.64 0.69 1"/></material>
  <material name="accent"><color rgba="0.25 0.45 0.68 1"/></material>
  <material name="rubber"><color rgba="0.16 0.17 0.2 1"/></material>
  <link name="palm">
    <inertial>
      <origin xyz="0 0 0.045"/><mass value="0.55"/>
      <inertia ixx="0.00039" iyy="0.000953" izz="0.000757" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.026" length="0.008"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.017"/>
      <geometry><cylinder radius="0.022" length="0.018"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.023" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="0 0 0.051"/>
      <geometry><box size="0.084 0.046 0.05"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.042 0 0.051"/>
      <geometry><cylinder radius="0.023" length="0.05"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.042 0 0.051"/>
      <geometry><cylinder radius="0.023" length="0.05"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.08"/>
      <geometry><box size="0.084 0.04 0.008"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0.042 0 0.08"/>
      <geometry><cylinder radius="0.02" length="0.008"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="-0.042 0 0.08"/>
      <geometry><cylinder radius="0.02" length="0.008"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0 0.052" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.011" length="0.048"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="0 0 0.052" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.007" length="0.049"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0.009 0.089" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.003" length="0.128"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 -0.009 0.089" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.003" length="0.128"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0.065 0 0.082"/>
      <geometry><box size="0.004 0.028 0.026"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="-0.065 0 0.082"/>
      <geometry><box size="0.004 0.028 0.026"/></geometry><material name="graphite"/></visual>
    <collision><origin xyz="0 0 0.042"/>
      <geometry><box size="0.13 0.046 0.084"/></geometry></collision>
  </link>
  <joint name="grip" type="prismatic">
    <parent link="palm"/><child link="left"/>
    <origin xyz="-0.046 0 0.09"/>
    <axis xyz="1 0 0"/><limit lower="0" upper="0.046" effort="80" velocity="0.15"/>
  </joint>
  <link name="left">
    <inertial>
      <origin xyz="-0.009 0 0.025"/><mass value="0.045"/>
      <inertia ixx="2.29e-05" iyy="2.16e-05" izz="2.36e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.009 0 0.001"/>
      <geometry><box size="0.016 0.028 0.012"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="-0.0085 0 0.035"/>
      <geometry><box size="0.009 0.022 0.056"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.0085 0 0.063" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.011" length="0.009"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.0145 0 0.025"/>
      <geometry><box size="0.004 0.008 0.036"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="-0.0085 0 0.035"/>
      <geometry><box size="0.009 0.022 0.07"/></geometry></collision>
  </link>
  <joint name="left_pad" type="fixed">
    <parent link="left"/><child link="left_tip"/>
    <origin xyz="0 0 0.06"/>
  </joint>
  <link name="left_tip">
    <inertial>
      <origin xyz="-0.002 0 0"/><mass value="0.004"/>
      <inertia ixx="2.69e-07" iyy="1.67e-07" izz="1.13e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.002 0 0"/>
      <geometry><box size="0.004 0.018 0.022"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="-0.002 0 0"/>
      <geometry><box size="0.004 0.018 0.022"/></geometry></collision>
  </link>
  <joint name="grip_mirror" type="prismatic">
    <parent link="palm"/><child link="right"/>
    <origin xyz="0.046 0 0.09" rpy="0 0 3.141592653589793"/>
    <axis xyz="1 0 0"/><limit lower="0" upper="0.046" effort="80" velocity="0.15"/>
    <mimic joint="grip" multiplier="1" offset="0"/>
  </joint>
  <link name="right">
    <inertial>
      <origin xyz="-0.009 0 0.025"/><mass value="0.045"/>
      <inertia ixx="2.29e-05" iyy="2.16e-05" izz="2.36e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.009 0 0.001"/>
      <geometry><box size="0.016 0.028 0.012"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="-0.0085 0 0.035"/>
      <geometry><box size="0.009 0.022 0.056"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.0085 0 0.063" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.011" length="0.009"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.0145 0 0.025"/>
      <geometry><box size="0.004 0.008 0.036"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="-0.0085 0 0.035"/>
      <geometry><box size="0.009 0.022 0.07"/></geometry></collision>
  </link>
  <joint name="right_pad" type="fixed">
    <parent link="right"/><child link="right_tip"/>
    <origin xyz="0 0 0.06"/>
  </joint>
  <link name="right_tip">
    <inertial>
      <origin xyz="-0.002 0 0"/><mass value="0.004"/>
      <inertia ixx="2.69e-07" iyy="1.67e-07" izz="1.13e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.002 0 0"/>
      <geometry><box size="0.004 0.018 0.022"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="-0.002 0 0"/>
      <geometry><box size="0.004 0.018 0.022"/></geometry></collision>
  </link>
</robot>
