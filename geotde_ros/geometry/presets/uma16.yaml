description: miniDSP UMA-16
orientation: +z is the side that faces the sound. Seen from there with MIC1 and MIC16 (channels 0
  and 15) in the bottom row, +x points right, from MIC1 to MIC16, and +y up.
microphones:  # x, y, z in metres
  - [-0.021, -0.063, 0]
  - [-0.063, -0.063, 0]
  - [-0.021, -0.021, 0]
  - [-0.063, -0.021, 0]
  - [-0.021, 0.021, 0]
  - [-0.063, 0.021, 0]
  - [-0.021, 0.063, 0]
  - [-0.063, 0.063, 0]
  - [0.063, 0.063, 0]
  - [0.021, 0.063, 0]
  - [0.063, 0.021, 0]
  - [0.021, 0.021, 0]
  - [0.063, -0.021, 0]
  - [0.021, -0.021, 0]
  - [0.063, -0.063, 0]
  - [0.021, -0.063, 0]
channels: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
channel_count: 16
sample_rate: 48000
sample_format: S32LE
notes:
  - acoular's minidsp_uma-16.xml is the mirror image, since acoular's axes are left-handed (its
    issues 63 and 64).
  - The rate and format are those with which users record the UMA-16 v2 through ALSA; we have no
    vendor's document for them.
sources:
  - github.com/acoular/acoular, acoular/xml/minidsp_uma-16_mirrored.xml (positions, order)
  - github.com/introlab/odas/issues/57 (a user's positions; we compared the first four)
