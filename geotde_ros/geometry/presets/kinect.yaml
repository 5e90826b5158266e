description: Kinect for Xbox 360 (not the Kinect v2)
orientation: +x is where the camera looks, and +z up. Channel 0 is the lone microphone, at the
  camera's own right.
microphones:  # x, y, z in metres
  - [0, -0.113, 0]
  - [0, 0.036, 0]
  - [0, 0.076, 0]
  - [0, 0.113, 0]
channels: [0, 1, 2, 3]
channel_count: 4
sample_rate: 16000
sample_format: S32LE
notes:
  - It is a sound card only once its audio firmware has been loaded.
  - A fit to HARK's measured responses gives the same order and side, and spacings about 3% wider.
sources:
  - giampierosalvi.blogspot.com/2013/12/ms-kinect-microphone-array-geometry.html (positions, order)
  - github.com/uts-magic-lab/hark_sound_localization, kinect_final.zip (HARK's measured responses)
    and pr2_kinect_audio.md (rate, format)
