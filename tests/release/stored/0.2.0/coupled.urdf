<?xml version="1.0" encoding="utf-8"?>
<robot name="coupled" version="1.2">
  <pafp version="1" gravity="0.0 0.0 -9.81" order="file" mimic="true" tip="probe" />
  <link name="base" />
  <link name="upper">
    <inertial>
      <origin xyz="0.15 0.0 0.0" />
      <mass value="2.0" />
      <inertia ixx="0.01" iyy="0.04" izz="0.04" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="pitch" type="continuous">
    <parent link="base" />
    <child link="upper" />
    <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 1.0 0.0" />
    <limit lower="-1000000000000000.0" upper="1000000000000000.0" velocity="3.0" effort="40.0" acceleration="12.0" deceleration="9.0" jerk="200.0" />
    <dynamics damping="0.8" friction="0.6" />
    <pafp gear_ratio="30.0" rotor_inertia="0.0001" reverse_damping="1.1" reverse_friction="0.4" effort_offset="0.05" />
  </joint>
  <link name="lower">
    <inertial>
      <origin xyz="0.05 0.02 0.0" />
      <mass value="1.0" />
      <inertia ixx="0.004" iyy="0.006" izz="0.007" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="roll" type="continuous">
    <parent link="upper" />
    <child link="lower" />
    <origin xyz="0.3 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="1.0 0.0 0.0" />
    <limit lower="-1000000000000000.0" upper="1000000000000000.0" velocity="1000000000000000.0" effort="1000000000000000.0" />
    <dynamics damping="0.2" friction="0.1" />
    <pafp gear_ratio="20.0" rotor_inertia="5e-05">
      <coupling joint="pitch" ratio="0.5" />
    </pafp>
  </joint>
  <link name="probe" />
  <joint name="probe_mount" type="fixed">
    <parent link="lower" />
    <child link="probe" />
    <origin xyz="0.1 0.0 0.0" rpy="0.0 0.0 0.0" />
  </joint>
  <link name="camera" />
  <joint name="camera_mount" type="fixed">
    <parent link="lower" />
    <child link="camera" />
    <origin xyz="0.0 0.0 0.05" rpy="0.0 0.0 0.0" />
  </joint>
</robot>
