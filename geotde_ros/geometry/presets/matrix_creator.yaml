description: MATRIX Creator
orientation: +z is the side with the LEDs. With the logo upright, +x points right, between M7 and
  M8, and +y up, to the Raspberry Pi's header.
microphones:  # x, y, z in metres
  - [0.02009, -0.0485, 0]
  - [-0.02009, -0.0485, 0]
  - [-0.0485, -0.02009, 0]
  - [-0.0485, 0.02009, 0]
  - [-0.02009, 0.0485, 0]
  - [0.02009, 0.0485, 0]
  - [0.0485, 0.02009, 0]
  - [0.0485, -0.02009, 0]
channels: [0, 1, 2, 3, 4, 5, 6, 7]
channel_count: 8
sample_rate: 48000
sample_format: S16LE
notes:
  - It needs MATRIX's kernel modules, and also runs at 16000 Hz.
sources:
  - github.com/matrix-io/matrix-documentation, docs/matrix-creator/resources/microphone.md
    (positions, axes, rates)
  - github.com/matrix-io/matrix-creator-hal, cpp/driver/microphone_array_location.h (positions)
  - github.com/matrix-io/matrixio-kernel-modules, src/matrixio-pcm.h (channels, format)
  - github.com/introlab/odas, config/odaslive/matrix_creator.cfg (positions, rate, format)
