description: PlayStation Eye
orientation: +x is where the camera looks, and +z up. Channel 0 is at the camera's own right.
microphones:  # x, y, z in metres
  - [0, -0.03, 0]
  - [0, 0.01, 0]
  - [0, -0.01, 0]
  - [0, 0.03, 0]
channels: [0, 1, 2, 3]
channel_count: 4
sample_rate: 16000
sample_format: S16LE
notes:
  - The two middle channels are swapped, as all sources agree.
  - ODAS asks for 48000 Hz, but the device gives only 16000.
  - A fit to HARK's measured responses gives 68 mm from end to end, so a talker off to one side is
    reported farther to that side.
sources:
  - github.com/introlab/odas, config/odaslive/pseye.cfg (positions, order)
  - github.com/uts-magic-lab/hark_sound_localization, pseye_rectf.zip (HARK's positions and measured
    responses)
  - rrfx.net/2009/11/ps3-eye-4-channel-audio-tests-on-ubuntu.html (order; 62 mm from end to end)
  - github.com/inspirit/PS3EYEDriver/pull/51 (rate, format)
