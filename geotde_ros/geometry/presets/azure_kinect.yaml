description: Azure Kinect DK
orientation: +z is the top. +x points to the microphone on channel 1; tap the holes to find it,
  since no source that we could read relates it to the camera.
microphones:  # x, y, z in metres
  - [0, 0, 0]
  - [0.04, 0, 0]
  - [0.02, -0.03464, 0]
  - [-0.02, -0.03464, 0]
  - [-0.04, 0, 0]
  - [-0.02, 0.03464, 0]
  - [0.02, 0.03464, 0]
channels: [0, 1, 2, 3, 4, 5, 6]
channel_count: 7
sample_rate: 48000
sample_format: S32LE
notes:
  - Channel 0 is the centre. The sources agree on the radius and the clockwise order, and turn the
    axes differently.
  - github.com/busybeaver42/kv3 has four microphones at 45 degrees, against the other sources.
sources:
  - github.com/xiaotaw/odas, config/odaslive/azure_kinect_dk.cfg (positions, channels, rate, format)
  - github.com/aispeech-lab/DiffuseNoiseGeneration, main_diffuse_noise_data.m (positions)
  - github.com/MicrosoftDocs/azure-docs, articles/kinect-dk/hardware-specification.md (seven
    channels)
