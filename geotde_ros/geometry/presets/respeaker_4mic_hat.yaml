description: ReSpeaker 4-Mic Array for Raspberry Pi (the square one)
orientation: +z is the side with the LEDs. With the logo upright, +x points to the top right corner,
  MIC_3, and +y to the top left, MIC_2.
microphones:  # x, y, z in metres
  - [-0.0405, 0, 0]
  - [0, 0.0405, 0]
  - [0.0405, 0, 0]
  - [0, -0.0405, 0]
channels: [0, 1, 2, 3]
channel_count: 4
sample_rate: 16000
sample_format: S32LE
notes:
  - The driver at times starts with the channels rotated
    (github.com/respeaker/seeed-voicecard/issues/145). Check with a talker at a known place.
sources:
  - github.com/introlab/odas, config/odaslive/respeaker_4_mic_array.cfg (positions, channels, rate,
    format)
  - github.com/voice-engine/voice-engine, voice_engine/doa_respeaker_4mic_array.py (81 mm diagonal)
  - github.com/SeeedDocument/ReSpeaker-4-Mic-Array-for-Raspberry-Pi, img/features.png (numbering)
