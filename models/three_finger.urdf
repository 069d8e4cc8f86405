<?xml version="1.0"?>
<!-- A hand of three fingers around a round palm, each with a swivel and two bending joints.
     With every joint at 0 it is open around the point (0, 0, 0.15); positive positions close it. -->
<robot name="three_finger">
  <material name="shell"><color rgba="0.9 0.91 0.93 1"/></material>
  <material name="graphite"><color rgba="0.24 0.26 0.3 1"/></material>
  <material name="steel"><color rgba="0.6 0.64 0.69 1"/></material>
  <material name="accent"><color rgba="0.25 0.45 0.68 1"/></material>
  <material name="rubber"><color rgba="0.16 0.17 0.2 1"/></material>
  <link name="palm">
    <inertial>
      <origin xyz="0 0 0.035"/><mass value="0.42"/>
      <inertia ixx="0.000297" iyy="0.000297" izz="0.000343" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.03" length="0.008"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.017"/>
      <geometry><cylinder radius="0.026" length="0.018"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.027" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="0 0 0.041"/>
      <geometry><cylinder radius="0.04" length="0.03"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.0405" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="0 0 0.0585"/>
      <geometry><cylinder radius="0.036" length="0.005"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0 0.063"/>
      <geometry><cylinder radius="0.015" length="0.004"/></geometry><material name="rubber"/></visual>
    <visual><origin xyz="0.033 0 0.046"/>
      <geometry><cylinder radius="0.0115" length="0.036"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.0165 0.028579 0.046"/>
      <geometry><cylinder radius="0.0115" length="0.036"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.0165 -0.028579 0.046"/>
      <geometry><cylinder radius="0.0115" length="0.036"/></geometry><material name="steel"/></visual>
    <collision><origin xyz="0 0 0.0305"/>
      <geometry><cylinder radius="0.04" length="0.061"/></geometry></collision>
  </link>
  <joint name="thumb_spread" type="revolute">
    <parent link="palm"/><child link="thumb"/>
    <origin xyz="0.033 0 0.072" rpy="0 -0.840918 3.14159"/>
    <axis xyz="-0.745255 0 -0.666779"/><limit lower="-0.8" upper="0.8" effort="1.5" velocity="6"/>
  </joint>
  <link name="thumb">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="9.03e-07" iyy="9.03e-07" izz="9.03e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01102" length="0.022"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0057" length="0.024"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="thumb_base" type="revolute">
    <parent link="thumb"/><child link="thumb_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.5" velocity="6"/>
  </joint>
  <link name="thumb_proximal">
    <inertial>
      <origin xyz="0 0 0.026"/><mass value="0.034"/>
      <inertia ixx="8.68e-06" iyy="8.42e-06" izz="1.78e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.026"/>
      <geometry><box size="0.01634 0.019 0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00867 0 0.026"/>
      <geometry><box size="0.002 0.0133 0.031"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.032"/>
      <geometry><box size="0.01634 0.019 0.04"/></geometry></collision>
  </link>
  <joint name="thumb_bend" type="revolute">
    <parent link="thumb_proximal"/><child link="thumb_distal"/>
    <origin xyz="0 0 0.052" rpy="0 0.96706 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.0" velocity="6"/>
  </joint>
  <link name="thumb_distal">
    <inertial>
      <origin xyz="0 0 0.021"/><mass value="0.027"/>
      <inertia ixx="4.68e-06" iyy="4.5e-06" izz="1.24e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0325"/>
      <geometry><cylinder radius="0.008854" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009968" length="0.0208"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004984" length="0.0228"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry></collision>
  </link>
  <joint name="thumb_end" type="fixed">
    <parent link="thumb_distal"/><child link="thumb_tip"/>
    <origin xyz="0 0 0.042"/>
  </joint>
  <link name="thumb_tip">
    <inertial>
      <mass value="0.006"/>
      <inertia ixx="2.65e-07" iyy="2.65e-07" izz="2.65e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.0105"/></geometry><material name="rubber"/></visual>
    <collision>
      <geometry><sphere radius="0.0105"/></geometry></collision>
  </link>
  <joint name="index_spread" type="revolute">
    <parent link="palm"/><child link="index"/>
    <origin xyz="-0.0165 0.028579 0.072" rpy="0 -0.840918 -1.0472"/>
    <axis xyz="-0.745255 0 -0.666779"/><limit lower="-0.8" upper="0.8" effort="1.5" velocity="6"/>
  </joint>
  <link name="index">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="9.03e-07" iyy="9.03e-07" izz="9.03e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01102" length="0.022"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0057" length="0.024"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="index_base" type="revolute">
    <parent link="index"/><child link="index_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.5" velocity="6"/>
  </joint>
  <link name="index_proximal">
    <inertial>
      <origin xyz="0 0 0.026"/><mass value="0.034"/>
      <inertia ixx="8.68e-06" iyy="8.42e-06" izz="1.78e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.026"/>
      <geometry><box size="0.01634 0.019 0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00867 0 0.026"/>
      <geometry><box size="0.002 0.0133 0.031"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.032"/>
      <geometry><box size="0.01634 0.019 0.04"/></geometry></collision>
  </link>
  <joint name="index_bend" type="revolute">
    <parent link="index_proximal"/><child link="index_distal"/>
    <origin xyz="0 0 0.052" rpy="0 0.96706 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.0" velocity="6"/>
  </joint>
  <link name="index_distal">
    <inertial>
      <origin xyz="0 0 0.021"/><mass value="0.027"/>
      <inertia ixx="4.68e-06" iyy="4.5e-06" izz="1.24e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0325"/>
      <geometry><cylinder radius="0.008854" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009968" length="0.0208"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004984" length="0.0228"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry></collision>
  </link>
  <joint name="index_end" type="fixed">
    <parent link="index_distal"/><child link="index_tip"/>
    <origin xyz="0 0 0.042"/>
  </joint>
  <link name="index_tip">
    <inertial>
      <mass value="0.006"/>
      <inertia ixx="2.65e-07" iyy="2.65e-07" izz="2.65e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.0105"/></geometry><material name="rubber"/></visual>
    <collision>
      <geometry><sphere radius="0.0105"/></geometry></collision>
  </link>
  <joint name="middle_spread" type="revolute">
    <parent link="palm"/><child link="middle"/>
    <origin xyz="-0.0165 -0.028579 0.072" rpy="0 -0.840918 1.0472"/>
    <axis xyz="-0.745255 0 -0.666779"/><limit lower="-0.8" upper="0.8" effort="1.5" velocity="6"/>
  </joint>
  <link name="middle">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="9.03e-07" iyy="9.03e-07" izz="9.03e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01102" length="0.022"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0057" length="0.024"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="middle_base" type="revolute">
    <parent link="middle"/><child link="middle_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.5" velocity="6"/>
  </joint>
  <link name="middle_proximal">
    <inertial>
      <origin xyz="0 0 0.026"/><mass value="0.034"/>
      <inertia ixx="8.68e-06" iyy="8.42e-06" izz="1.78e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.026"/>
      <geometry><box size="0.01634 0.019 0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00867 0 0.026"/>
      <geometry><box size="0.002 0.0133 0.031"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.032"/>
      <geometry><box size="0.01634 0.019 0.04"/></geometry></collision>
  </link>
  <joint name="middle_bend" type="revolute">
    <parent link="middle_proximal"/><child link="middle_distal"/>
    <origin xyz="0 0 0.052" rpy="0 0.96706 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.0" velocity="6"/>
  </joint>
  <link name="middle_distal">
    <inertial>
      <origin xyz="0 0 0.021"/><mass value="0.027"/>
      <inertia ixx="4.68e-06" iyy="4.5e-06" izz="1.24e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0325"/>
      <geometry><cylinder radius="0.008854" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009968" length="0.0208"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004984" length="0.0228"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.021"/>
      <geometry><cylinder radius="0.008154" length="0.042"/></geometry></collision>
  </link>
  <joint name="middle_end" type="fixed">
    <parent link="middle_distal"/><child link="middle_tip"/>
    <origin xyz="0 0 0.042"/>
  </joint>
  <link name="middle_tip">
    <inertial>
      <mass value="0.006"/>
      <inertia ixx="2.65e-07" iyy="2.65e-07" izz="2.65e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.0105"/></geometry><material name="rubber"/></visual>
    <collision>
      <geometry><sphere radius="0.0105"/></geometry></collision>
  </link>
</robot>
