<?xml version="1.0"?>
<!-- The ReSpeaker USB 4-microphone array, lying flat, with the positions that ODAS gives for it.
     Check which way yours faces with one talker at a known place. -->
<robot name="respeaker">
  <link name="mic_array"/>

  <link name="mic_1"/>
  <joint name="mic_1_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_1"/>
    <origin xyz="-0.032 0 0"/>
  </joint>

  <link name="mic_2"/>
  <joint name="mic_2_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_2"/>
    <origin xyz="0 -0.032 0"/>
  </joint>

  <link name="mic_3"/>
  <joint name="mic_3_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_3"/>
    <origin xyz="0.032 0 0"/>
  </joint>

  <link name="mic_4"/>
  <joint name="mic_4_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_4"/>
    <origin xyz="0 0.032 0"/>
  </joint>
</robot>
