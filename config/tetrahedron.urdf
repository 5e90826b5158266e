<?xml version="1.0"?>
<!-- The tetrahedron of Alameda-Pineda and Horaud, with mic_array at its centroid.
     Only each microphone's position matters, not its orientation. -->
<robot name="tetrahedron">
  <link name="mic_array"/>

  <link name="mic_1"/>
  <joint name="mic_1_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_1"/>
    <origin xyz="0.1 0 -0.07"/>
  </joint>

  <link name="mic_2"/>
  <joint name="mic_2_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_2"/>
    <origin xyz="-0.1 0 -0.07"/>
  </joint>

  <link name="mic_3"/>
  <joint name="mic_3_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_3"/>
    <origin xyz="0 0.1 0.07"/>
  </joint>

  <link name="mic_4"/>
  <joint name="mic_4_joint" type="fixed">
    <parent link="mic_array"/>
    <child link="mic_4"/>
    <origin xyz="0 -0.1 0.07"/>
  </joint>
</robot>
