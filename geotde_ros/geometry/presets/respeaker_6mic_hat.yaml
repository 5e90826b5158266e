description: ReSpeaker 6-Mic Circular Array Kit for Raspberry Pi
orientation: +z is the side with the LEDs. +x points to MIC3, at the LED marked 3, and +y to the LED
  marked 12, by the cable's slot.
microphones:  # x, y, z in metres
  - [-0.02315, 0.0401, 0]
  - [0.02315, 0.0401, 0]
  - [0.0463, 0, 0]
  - [0.02315, -0.0401, 0]
  - [-0.02315, -0.0401, 0]
  - [-0.0463, 0, 0]
channels: [0, 1, 2, 3, 4, 5]
channel_count: 8
sample_rate: 16000
sample_format: S32LE
notes:
  - Channels 6 and 7 are what the board plays.
  - ODAS's respeaker_6_mic_array.cfg numbers the microphones anticlockwise, which mirrors every
    direction. This preset follows the print on the board.
  - The driver at times starts with the channels rotated
    (github.com/respeaker/seeed-voicecard/issues/309). Check with a talker at a known place.
sources:
  - github.com/introlab/odas, config/odaslive/respeaker_6_mic_array.cfg (radius, channels, rate,
    format)
  - github.com/SeeedDocument/ReSpeaker_6-Mics_Circular_Array_kit_for_Raspberry_Pi, img/hardware.jpg
    and img/IMG_6051.jpg (clockwise numbering)
  - github.com/voice-engine/voice-engine, voice_engine/doa_respeaker_v2_6mic_array.py (92.2 mm
    across, opposite pairs)
