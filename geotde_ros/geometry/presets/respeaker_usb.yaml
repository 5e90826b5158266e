description: ReSpeaker USB Mic Array and Mic Array v2.0, with the 6-channel firmware
orientation: +z is the side with the LEDs. +x points to MIC3, the microphone nearest the USB socket,
  and +y to MIC4, nearest the audio jack.
microphones:  # x, y, z in metres
  - [-0.032, 0, 0]
  - [0, -0.032, 0]
  - [0.032, 0, 0]
  - [0, 0.032, 0]
channels: [1, 2, 3, 4]
channel_count: 6
sample_rate: 16000
sample_format: S16LE
notes:
  - Channel 0 is the board's processed mix, and 5 is what it plays. The 1-channel firmware gives no
    microphone.
  - The board's own DOA angle is our azimuth less 135 degrees.
sources:
  - github.com/introlab/odas, config/odaslive/respeaker_usb_4_mic_array.cfg (positions, channels,
    rate, format)
  - github.com/respeaker/usb_4_mic_array, README.md and odas.cfg (the same)
  - github.com/SeeedDocument/ReSpeaker_Mic_Array_V2, img/Hardware Overview.png (numbering, sockets)
