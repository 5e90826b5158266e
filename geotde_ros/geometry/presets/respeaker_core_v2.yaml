description: ReSpeaker Core v2.0
orientation: +z is the side with the LEDs. +x points to MIC3, at the LED marked 3, and +y to the LED
  marked 12, by the Ethernet socket.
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
sample_format: S16LE
notes:
  - Channels 6 and 7 are no microphones.
  - ODAS's respeaker_6_mic_array.cfg and kissdsp number the microphones anticlockwise, which mirrors
    every direction. This preset follows the print on the board.
sources:
  - github.com/SeeedDocument/Respeaker_V2, img/Dimension_1.png and img/ReSpeaker_V2_back.JPG (92.6
    mm across, clockwise numbering)
  - github.com/respeaker/get_started_with_respeaker, docs/ReSpeaker_Core_V2/getting_started.md
    (channels, rate, format)
  - github.com/FrancoisGrondin/kissdsp, kissdsp/micarray.py (radius)
