<?xml version="1.0" encoding="utf-8"?>
<!-- What URDF readers tend to get wrong, in one wall-mounted arm. Joints are out of order. -->
<robot name="arm">
  <joint name="right" type="prismatic">
    <parent link="hand"/><child link="right_finger"/>
    <origin xyz="0 -0.02 0.05"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.04" effort="50" velocity="0.2"/>
    <mimic joint="left" multiplier="0.5" offset="0.01"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="world"/><child link="plate"/><origin xyz="0 0 1" rpy="0 1.5707963 0.2"/>
  </joint>
  <joint name="shoulder" type="continuous">
    <parent link="plate"/><child link="upper"/><origin xyz="0 0 0.1"/><axis xyz="0 0 -2"/>
    <dynamics damping="0.3" friction="0.2"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper"/><child link="gimbal"/><origin xyz="0.4 0 0" rpy="0.1 0.2 0.3"/>
    <axis xyz="1 1 0.5"/><limit lower="-2" upper="1" effort="100" velocity="1"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="gimbal"/><child link="fore"/>
    <limit lower="-1" upper="1" effort="100" velocity="3"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="fore"/><child link="hand"/><origin xyz="0.3 0 0.1" rpy="0 0.7 0"/>
  </joint>
  <joint name="left" type="prismatic">
    <parent link="hand"/><child link="left_finger"/>
    <origin xyz="0 0.02 0.05"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" effort="50" velocity="0.2"/>
  </joint>
  <joint name="glue" type="fixed">
    <parent link="right_finger"/><child link="pad"/><origin xyz="0.01 0 0.03" rpy="0.5 0 0"/>
  </joint>
  <link name="world"/>
  <link name="plate">
    <visual><geometry><mesh filename="package://nowhere/plate.stl"/></geometry></visual>
  </link>
  <link name="upper">
    <inertial>
      <origin xyz="0.2 0.01 0" rpy="0.3 -0.4 0.5"/><mass value="3"/>
      <inertia ixx="0.02" iyy="0.05" izz="0.06" ixy="0.001" ixz="-0.002" iyz="0.003"/>
    </inertial>
  </link>
  <link name="gimbal"/>
  <link name="fore">
    <inertial><mass value="1.5"/><inertia ixx="0.01" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="hand">
    <inertial><origin xyz="0 0 0.02"/><mass value="0.7"/><inertia ixx="2e-3" iyy="1e-3" izz="2e-3" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="left_finger">
    <inertial><mass value="0.1"/><inertia ixx="1e-5" iyy="1e-5" izz="1e-5" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="right_finger">
    <inertial><mass value="0.1"/><inertia ixx="1e-5" iyy="1e-5" izz="1e-5" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="pad">
    <inertial><origin xyz="0 0.01 0"/><mass value="0.05"/><inertia ixx="1e-5" iyy="2e-5" izz="2e-5" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <transmission name="drive"><joint name="elbow"/></transmission>
  <gazebo><joint name="ghost" type="revolute"><parent>pad</parent><child>world</child></joint></gazebo>
</robot>
