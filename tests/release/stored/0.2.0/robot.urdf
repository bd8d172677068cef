<?xml version="1.0" encoding="utf-8"?>
<robot name="geared">
  <pafp version="1" gravity="0.5 0.0 -9.7" order="file" mimic="true">
    <bejczy first="waist" second="reach" />
    <water density="1000.0" current="0.1 -0.2 0.0" />
  </pafp>
  <link name="floor" />
  <link name="column_axis">
    <inertial>
      <origin xyz="-0.0017364817766693044 0.009848077530122087 0.19999999999999998" />
      <mass value="5.0" />
      <inertia ixx="0.2495150768448035" iyy="0.24998492315519644" izz="0.1995" ixy="-8.550503583141142e-05" ixz="-0.00897983664178743" iyz="-0.006660520541730341" />
    </inertial>
    <pafp>
      <hull radius="0.05" length="0.3" center="-0.0017364817766693044 0.009848077530122087 0.19999999999999998" axis="-1.0632884247878856e-17 6.030208312509488e-17 -1.0" volume="0.002" drag="0.9" added_mass="1.0" />
    </pafp>
  </link>
  <joint name="waist" type="revolute">
    <parent link="floor" />
    <child link="column_axis" />
    <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-2.9670597283903604" upper="2.792526803190927" velocity="3.490658503988659" effort="90.0" />
    <dynamics damping="1.5" friction="2.0" />
    <pafp gear_ratio="80.0" rotor_inertia="0.0001" quadratic_friction="0.3" encoder_scale="5000.0" encoder_offset="120.0">
      <motor torque_constant="0.2" amplifier="pwm" resistance="1.5" supply="48.0" current_limit="5.0" />
    </pafp>
  </joint>
  <link name="ram_axis">
    <inertial>
      <origin xyz="0.1 0.0 0.1" />
      <mass value="2.0" />
      <inertia ixx="0.039999999999999994" iyy="0.039999999999999994" izz="0.01" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="reach" type="prismatic">
    <parent link="column_axis" />
    <child link="ram_axis" />
    <origin xyz="0.0 0.0 0.3" rpy="-1.5707963267948966 0.0 0.17453292519943295" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1.0" upper="1.0" velocity="1000000000000000.0" effort="1000000000000000.0" />
    <dynamics damping="4.0" friction="3.0" />
    <pafp />
  </joint>
  <link name="flap_axis">
    <inertial>
      <origin xyz="0.05 0.0 0.0" />
      <mass value="0.4" />
      <inertia ixx="0.001" iyy="0.002" izz="0.002" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
  </link>
  <joint name="follower" type="continuous">
    <parent link="ram_axis" />
    <child link="flap_axis" />
    <origin xyz="0.1 0.0 0.2" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1000000000000000.0" upper="1000000000000000.0" velocity="1000000000000000.0" effort="1000000000000000.0" />
    <dynamics damping="0.0" friction="0.1" />
    <pafp />
    <mimic joint="waist" multiplier="0.5" offset="0.08726646259971647" />
  </joint>
  <link name="column" />
  <joint name="column_mount" type="fixed">
    <parent link="column_axis" />
    <child link="column" />
    <origin xyz="0.0 0.0 0.3" rpy="-1.5707963267948966 0.0 0.17453292519943295" />
  </joint>
  <link name="ram" />
  <joint name="ram_mount" type="fixed">
    <parent link="ram_axis" />
    <child link="ram" />
    <origin xyz="0.1 0.0 0.2" rpy="0.0 0.0 0.0" />
  </joint>
  <link name="flap" />
  <joint name="flap_mount" type="fixed">
    <parent link="flap_axis" />
    <child link="flap" />
    <origin xyz="0.1 0.0 0.0" rpy="0.0 0.0 0.0" />
  </joint>
  <link name="tool" />
  <joint name="tool_mount" type="fixed">
    <parent link="flap_axis" />
    <child link="tool" />
    <origin xyz="0.12000000000000001 0.0 0.1" rpy="6.8440912716653696e-18 0.5235987755982988 0.17453292519943295" />
  </joint>
</robot>
