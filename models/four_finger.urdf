<?xml version="1.0"?>
<!-- A right hand of three fingers and a thumb, each with a spread and three bending joints.
     With every joint at 0 it is open around the point (0, 0, 0.15); positive positions close it. -->
<robot name="four_finger">
  <material name="shell"><color rgba="0.9 0.91 0.93 1"/></material>
  <material name="graphite"><color rgba="0.24 0.26 0.3 1"/></material>
  <material name="steel"><color rgba="0.6 0.64 0.69 1"/></material>
  <material name="accent"><color rgba="0.25 0.45 0.68 1"/></material>
  <material name="rubber"><color rgba="0.16 0.17 0.2 1"/></material>
  <link name="palm">
    <inertial>
      <origin xyz="-0.01847 0 0.05764"/><mass value="0.38"/>
      <inertia ixx="0.000412" iyy="0.000307" izz="0.000206" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.027" length="0.008"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.017"/>
      <geometry><cylinder radius="0.023" length="0.018"/></geometry><material name="graphite"/></visual>
    <visual><origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.024" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="0 0 0.03"/>
      <geometry><sphere radius="0.021"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.029552 0 0.071825" rpy="0 -0.663225 0"/>
      <geometry><box size="0.024 0.056 0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.029552 0.028 0.071825" rpy="0 -0.663225 0"/>
      <geometry><cylinder radius="0.012" length="0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.029552 -0.028 0.071825" rpy="0 -0.663225 0"/>
      <geometry><cylinder radius="0.012" length="0.052"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.013545 0.028 0.051336"/>
      <geometry><sphere radius="0.012"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.013545 -0.028 0.051336"/>
      <geometry><sphere radius="0.012"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.013545 0 0.051336" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.012" length="0.056"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.007388 0 0.043456" rpy="0 -0.663225 0"/>
      <geometry><box size="0.022 0.04 0.024"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.024405 0 0.084729" rpy="0 -0.663225 0"/>
      <geometry><box size="0.003 0.052 0.026"/></geometry><material name="rubber"/></visual>
    <visual><origin xyz="-0.045251 0 0.091919" rpy="0 -0.663225 0"/>
      <geometry><box size="0.0245 0.056 0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="-0.045251 0.028 0.091919" rpy="0 -0.663225 0"/>
      <geometry><cylinder radius="0.0123" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="-0.045251 -0.028 0.091919" rpy="0 -0.663225 0"/>
      <geometry><cylinder radius="0.0123" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin xyz="-0.048022 0.027 0.095465" rpy="0 -0.663225 0"/>
      <geometry><box size="0.013 0.014 0.012"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.048022 0 0.095465" rpy="0 -0.663225 0"/>
      <geometry><box size="0.013 0.014 0.012"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.048022 -0.027 0.095465" rpy="0 -0.663225 0"/>
      <geometry><box size="0.013 0.014 0.012"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="-0.001626 0.016 0.055572"/>
      <geometry><sphere radius="0.016"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.027" length="0.04"/></geometry></collision>
    <collision><origin xyz="-0.025242 0 0.066308" rpy="0 -0.663225 0"/>
      <geometry><box size="0.024 0.08 0.066"/></geometry></collision>
  </link>
  <joint name="index_spread" type="revolute">
    <parent link="palm"/><child link="index"/>
    <origin xyz="-0.052947 0.027 0.101769" rpy="0 -0.509021 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.35" upper="0.35" effort="1.2" velocity="6"/>
  </joint>
  <link name="index">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="8.1e-07" iyy="8.1e-07" izz="8.1e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01044" length="0.021"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0054" length="0.023"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="index_base" type="revolute">
    <parent link="index"/><child link="index_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.2" velocity="6"/>
  </joint>
  <link name="index_proximal">
    <inertial>
      <origin xyz="0 0 0.02"/><mass value="0.026"/>
      <inertia ixx="4.17e-06" iyy="3.99e-06" izz="1.22e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.02"/>
      <geometry><box size="0.01548 0.018 0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00824 0 0.02"/>
      <geometry><box size="0.002 0.0126 0.019"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.026"/>
      <geometry><box size="0.01548 0.018 0.028"/></geometry></collision>
  </link>
  <joint name="index_mid" type="revolute">
    <parent link="index_proximal"/><child link="index_medial"/>
    <origin xyz="0 0 0.04" rpy="0 0.651511 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.9" velocity="6"/>
  </joint>
  <link name="index_medial">
    <inertial>
      <origin xyz="0 0 0.0135"/><mass value="0.018"/>
      <inertia ixx="1.52e-06" iyy="1.41e-06" izz="7.36e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0135"/>
      <geometry><box size="0.014448 0.0168 0.027"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.007724 0 0.0135"/>
      <geometry><box size="0.002 0.01176 0.006"/></geometry><material name="rubber"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009408" length="0.0198"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004704" length="0.0218"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.0135"/>
      <geometry><box size="0.014448 0.0168 0.027"/></geometry></collision>
  </link>
  <joint name="index_bend" type="revolute">
    <parent link="index_medial"/><child link="index_distal"/>
    <origin xyz="0 0 0.027" rpy="0 0.707761 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.6" velocity="6"/>
  </joint>
  <link name="index_distal">
    <inertial>
      <origin xyz="0 0 0.012"/><mass value="0.016"/>
      <inertia ixx="1.09e-06" iyy="1.01e-06" izz="5.64e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.007208" length="0.024"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0145"/>
      <geometry><cylinder radius="0.007908" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.008736" length="0.0186"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004368" length="0.0206"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.007208" length="0.024"/></geometry></collision>
  </link>
  <joint name="index_end" type="fixed">
    <parent link="index_distal"/><child link="index_tip"/>
    <origin xyz="0 0 0.024"/>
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
    <origin xyz="-0.052947 0 0.101769" rpy="0 -0.659274 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.35" upper="0.35" effort="1.2" velocity="6"/>
  </joint>
  <link name="middle">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="8.1e-07" iyy="8.1e-07" izz="8.1e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01044" length="0.021"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0054" length="0.023"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="middle_base" type="revolute">
    <parent link="middle"/><child link="middle_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.2" velocity="6"/>
  </joint>
  <link name="middle_proximal">
    <inertial>
      <origin xyz="0 0 0.0215"/><mass value="0.028"/>
      <inertia ixx="5.07e-06" iyy="4.87e-06" izz="1.32e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0215"/>
      <geometry><box size="0.01548 0.018 0.043"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00824 0 0.0215"/>
      <geometry><box size="0.002 0.0126 0.022"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.0275"/>
      <geometry><box size="0.01548 0.018 0.031"/></geometry></collision>
  </link>
  <joint name="middle_mid" type="revolute">
    <parent link="middle_proximal"/><child link="middle_medial"/>
    <origin xyz="0 0 0.043" rpy="0 0.69742 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.9" velocity="6"/>
  </joint>
  <link name="middle_medial">
    <inertial>
      <origin xyz="0 0 0.0145"/><mass value="0.019"/>
      <inertia ixx="1.78e-06" iyy="1.66e-06" izz="7.77e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0145"/>
      <geometry><box size="0.014448 0.0168 0.029"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.007724 0 0.0145"/>
      <geometry><box size="0.002 0.01176 0.008"/></geometry><material name="rubber"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009408" length="0.0198"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004704" length="0.0218"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.0145"/>
      <geometry><box size="0.014448 0.0168 0.029"/></geometry></collision>
  </link>
  <joint name="middle_bend" type="revolute">
    <parent link="middle_medial"/><child link="middle_distal"/>
    <origin xyz="0 0 0.029" rpy="0 0.75367 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.6" velocity="6"/>
  </joint>
  <link name="middle_distal">
    <inertial>
      <origin xyz="0 0 0.013"/><mass value="0.017"/>
      <inertia ixx="1.3e-06" iyy="1.21e-06" izz="6e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.013"/>
      <geometry><cylinder radius="0.007208" length="0.026"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0165"/>
      <geometry><cylinder radius="0.007908" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.008736" length="0.0186"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004368" length="0.0206"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.013"/>
      <geometry><cylinder radius="0.007208" length="0.026"/></geometry></collision>
  </link>
  <joint name="middle_end" type="fixed">
    <parent link="middle_distal"/><child link="middle_tip"/>
    <origin xyz="0 0 0.026"/>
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
  <joint name="ring_spread" type="revolute">
    <parent link="palm"/><child link="ring"/>
    <origin xyz="-0.052947 -0.027 0.101769" rpy="0 -0.509021 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.35" upper="0.35" effort="1.2" velocity="6"/>
  </joint>
  <link name="ring">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="8.1e-07" iyy="8.1e-07" izz="8.1e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.01044" length="0.021"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0054" length="0.023"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="ring_base" type="revolute">
    <parent link="ring"/><child link="ring_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.2" velocity="6"/>
  </joint>
  <link name="ring_proximal">
    <inertial>
      <origin xyz="0 0 0.02"/><mass value="0.026"/>
      <inertia ixx="4.17e-06" iyy="3.99e-06" izz="1.22e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.02"/>
      <geometry><box size="0.01548 0.018 0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.00824 0 0.02"/>
      <geometry><box size="0.002 0.0126 0.019"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.026"/>
      <geometry><box size="0.01548 0.018 0.028"/></geometry></collision>
  </link>
  <joint name="ring_mid" type="revolute">
    <parent link="ring_proximal"/><child link="ring_medial"/>
    <origin xyz="0 0 0.04" rpy="0 0.651511 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.9" velocity="6"/>
  </joint>
  <link name="ring_medial">
    <inertial>
      <origin xyz="0 0 0.0135"/><mass value="0.018"/>
      <inertia ixx="1.52e-06" iyy="1.41e-06" izz="7.36e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0135"/>
      <geometry><box size="0.014448 0.0168 0.027"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.007724 0 0.0135"/>
      <geometry><box size="0.002 0.01176 0.006"/></geometry><material name="rubber"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009408" length="0.0198"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004704" length="0.0218"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.0135"/>
      <geometry><box size="0.014448 0.0168 0.027"/></geometry></collision>
  </link>
  <joint name="ring_bend" type="revolute">
    <parent link="ring_medial"/><child link="ring_distal"/>
    <origin xyz="0 0 0.027" rpy="0 0.707761 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.6" velocity="6"/>
  </joint>
  <link name="ring_distal">
    <inertial>
      <origin xyz="0 0 0.012"/><mass value="0.016"/>
      <inertia ixx="1.09e-06" iyy="1.01e-06" izz="5.64e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.007208" length="0.024"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0145"/>
      <geometry><cylinder radius="0.007908" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.008736" length="0.0186"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004368" length="0.0206"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.007208" length="0.024"/></geometry></collision>
  </link>
  <joint name="ring_end" type="fixed">
    <parent link="ring_distal"/><child link="ring_tip"/>
    <origin xyz="0 0 0.024"/>
  </joint>
  <link name="ring_tip">
    <inertial>
      <mass value="0.006"/>
      <inertia ixx="2.65e-07" iyy="2.65e-07" izz="2.65e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <geometry><sphere radius="0.0105"/></geometry><material name="rubber"/></visual>
    <collision>
      <geometry><sphere radius="0.0105"/></geometry></collision>
  </link>
  <joint name="thumb_spread" type="revolute">
    <parent link="palm"/><child link="thumb"/>
    <origin xyz="0.009406 0.016 0.064191" rpy="-0.768092 -1.11217 -2.27704"/>
    <axis xyz="1 0 0"/><limit lower="-0.7" upper="0.7" effort="1.6" velocity="6"/>
  </joint>
  <link name="thumb">
    <inertial>
      <mass value="0.015"/>
      <inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0116" length="0.023"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.006" length="0.025"/></geometry><material name="accent"/></visual>
  </link>
  <joint name="thumb_base" type="revolute">
    <parent link="thumb"/><child link="thumb_proximal"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.6" velocity="6"/>
  </joint>
  <link name="thumb_proximal">
    <inertial>
      <origin xyz="0 0 0.0165"/><mass value="0.021"/>
      <inertia ixx="2.61e-06" iyy="2.42e-06" izz="1.22e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0165"/>
      <geometry><box size="0.0172 0.02 0.033"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.0091 0 0.0165"/>
      <geometry><box size="0.002 0.014 0.012"/></geometry><material name="rubber"/></visual>
    <collision><origin xyz="0 0 0.0225"/>
      <geometry><box size="0.0172 0.02 0.021"/></geometry></collision>
  </link>
  <joint name="thumb_mid" type="revolute">
    <parent link="thumb_proximal"/><child link="thumb_medial"/>
    <origin xyz="0 0 0.033" rpy="0 0.603131 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="1.2" velocity="6"/>
  </joint>
  <link name="thumb_medial">
    <inertial>
      <origin xyz="0 0 0.012"/><mass value="0.016"/>
      <inertia ixx="1.24e-06" iyy="1.12e-06" izz="8.2e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.012"/>
      <geometry><box size="0.016168 0.0188 0.024"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.008584 0 0.012"/>
      <geometry><box size="0.002 0.01316 0.003"/></geometry><material name="rubber"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.010528" length="0.0218"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.005264" length="0.0238"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.012"/>
      <geometry><box size="0.016168 0.0188 0.024"/></geometry></collision>
  </link>
  <joint name="thumb_bend" type="revolute">
    <parent link="thumb_medial"/><child link="thumb_distal"/>
    <origin xyz="0 0 0.024" rpy="0 0.659381 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.3" upper="1.2" effort="0.9" velocity="6"/>
  </joint>
  <link name="thumb_distal">
    <inertial>
      <origin xyz="0 0 0.0115"/><mass value="0.015"/>
      <inertia ixx="1.05e-06" iyy="9.48e-07" izz="6.74e-07" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.0115"/>
      <geometry><cylinder radius="0.008068" length="0.023"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.0135"/>
      <geometry><cylinder radius="0.008768" length="0.003"/></geometry><material name="accent"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.009856" length="0.0206"/></geometry><material name="graphite"/></visual>
    <visual><origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.004928" length="0.0226"/></geometry><material name="accent"/></visual>
    <collision><origin xyz="0 0 0.0115"/>
      <geometry><cylinder radius="0.008068" length="0.023"/></geometry></collision>
  </link>
  <joint name="thumb_end" type="fixed">
    <parent link="thumb_distal"/><child link="thumb_tip"/>
    <origin xyz="0 0 0.023"/>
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
</robot>
