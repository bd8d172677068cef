<?xml version="1.0" encoding="utf-8"?>
<robot name="elastic">
  <pafp version="1" gravity="0.0 -9.81 0.0" order="file" mimic="true" />
  <link name="base" />
  <link name="link1_axis">
    <inertial>
      <origin xyz="0.2 0.0 0.0" />
      <mass value="3.0" />
      <inertia ixx="0.01" iyy="0.05" izz="0.05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="joint1" type="continuous">
    <parent link="base" />
    <child link="link1_axis" />
    <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1000000000000000.0" upper="1000000000000000.0" velocity="1000000000000000.0" effort="60.0" />
    <dynamics damping="0.5" friction="0.8" />
    <pafp gear_ratio="50.0" rotor_inertia="0.0001" stiffness="9000.0" spring_damping="6.0" current_bandwidth="450.0" torque_scale="0.95">
      <ranges position="12.5" velocity="10.0" effort="60.0" kp="500.0" kd="5.0" />
    </pafp>
  </joint>
  <link name="link2_axis">
    <inertial>
      <origin xyz="0.15 0.0 0.0" />
      <mass value="1.0" />
      <inertia ixx="0.002" iyy="0.01" izz="0.01" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="joint2" type="continuous">
    <parent link="link1_axis" />
    <child link="link2_axis" />
    <origin xyz="0.4 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1000000000000000.0" upper="1000000000000000.0" velocity="1000000000000000.0" effort="20.0" />
    <dynamics damping="0.0" friction="0.0" />
    <pafp gear_ratio="40.0" rotor_inertia="5e-05" stiffness="2500.0" spring_damping="1.0" current_bandwidth="600.0">
      <ranges position="12.5" velocity="30.0" effort="20.0" kp="500.0" kd="5.0" />
    </pafp>
  </joint>
  <link name="link1" />
  <joint name="link1_mount" type="fixed">
    <parent link="link1_axis" />
    <child link="link1" />
    <origin xyz="0.4 0.0 0.0" rpy="0.0 0.0 0.0" />
  </joint>
  <link name="link2" />
  <joint name="link2_mount" type="fixed">
    <parent link="link2_axis" />
    <child link="link2" />
    <origin xyz="0.3 0.0 0.0" rpy="0.0 0.0 0.0" />
  </joint>
</robot>
