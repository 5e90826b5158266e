description: ReSpeaker USB Mic Array and Mic Array v2.0, with the 6-channel firmware
orientation: Lying flat, +x points to the microphone on channel 3.
microphones:
  - [-0.032, 0, 0]
  - [0, -0.032, 0]
  - [0.032, 0, 0]
  - [0, 0.032, 0]
channels: [1, 2, 3, 4]
channel_count: 6
sample_rate: 16000
sample_format: S16LE
sources:
  - github.com/introlab/odas, config/odaslive/respeaker_usb_4_mic_array.cfg
