description: MATRIX Voice
orientation: +z is the side with the LEDs. With the logo upright, +x points right, and +y up, to the
  USB socket.
microphones:  # x, y, z in metres
  - [0, 0, 0]
  - [-0.03813, 0.00358, 0]
  - [-0.02098, 0.03204, 0]
  - [0.01197, 0.03638, 0]
  - [0.03591, 0.01332, 0]
  - [0.03281, -0.01977, 0]
  - [0.005, -0.03797, 0]
  - [-0.02657, -0.02758, 0]
channels: [0, 1, 2, 3, 4, 5, 6, 7]
channel_count: 8
sample_rate: 48000
sample_format: S16LE
notes:
  - It needs MATRIX's kernel modules, and also runs at 16000 Hz.
sources:
  - github.com/matrix-io/matrix-documentation, docs/matrix-voice/resources/microphone.md (positions,
    axes, rates)
  - github.com/matrix-io/matrix-creator-hal, cpp/driver/microphone_array_location.h (positions)
  - github.com/matrix-io/matrixio-kernel-modules, src/matrixio-pcm.h (channels, format)
  - github.com/introlab/odas, config/odaslive/matrix_voice.cfg (positions, rate, format)
