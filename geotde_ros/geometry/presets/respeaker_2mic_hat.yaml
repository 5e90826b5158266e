description: ReSpeaker 2-Mics Pi HAT, version 1
orientation: +z is the side with the button. +x points to the edge with the 40-pin header, and +y to
  MIC_L, beside the USB socket.
microphones:  # x, y, z in metres
  - [0, 0.029, 0]
  - [0, -0.029, 0]
channels: [0, 1]
channel_count: 2
sample_rate: 16000
sample_format: S16LE
notes:
  - Seeed's software takes 58 mm. Its board file has 59.7 mm between the centres of the packages,
    whose sound holes lie inward.
sources:
  - github.com/voice-engine/voice-engine, voice_engine/doa_respeaker_2mic_hat.py (spacing, rate,
    format)
  - github.com/SeeedDocument/MIC_HATv1.0_for_raspberrypi, the Eagle board file and
    img/mic_hatv1.0.png (spacing, left and right)
