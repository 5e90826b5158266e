description: miniDSP UMA-8, with the raw firmware
orientation: Lying flat, +y points to the microphone on channel 1, and +x midway between those on
  channels 2 and 3. Tap them to find them.
microphones:  # x, y, z in metres
  - [0, 0, 0]
  - [0, 0.043, 0]
  - [0.03724, 0.0215, 0]
  - [0.03724, -0.0215, 0]
  - [0, -0.043, 0]
  - [-0.03724, -0.0215, 0]
  - [-0.03724, 0.0215, 0]
channels: [0, 1, 2, 3, 4, 5, 6]
channel_count: 8
sample_rate: 48000
sample_format: S32LE
notes:
  - Channel 0 is the centre, and 7 is no microphone. The DSP firmware does not give the microphones'
    own channels.
  - Neither source is the vendor's, and neither relates the axes to the USB socket.
sources:
  - github.com/introlab/odas, config/odaslive/minidsp.cfg (positions, channels, rate, format)
  - github.com/philippjess/uma8-callmic, uma8_callmic/array.py (positions, order)
