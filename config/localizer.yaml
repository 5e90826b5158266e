# Parameters of the localizer. Copy this file, and give the copy to launch as params_file.
# The values set here are the defaults; docs/reference.md lists the rest.
/**:
  ros__parameters:
    # A board that `geotde arrays` lists, or an array file. Unset, the microphones come from TF.
    # array: respeaker_usb

    # Results are in this frame. Choose one that moves with the microphones.
    array_frame: mic_array

    # Without array: one TF frame at each microphone, as in config/tetrahedron.urdf.
    microphone_frames: [mic_1, mic_2, mic_3, mic_4]

    # The audio channel of each of those, from 0, if they are not simply in order.
    # channels: [0, 1, 2, 3]

    # For a driver that publishes no audio_info.
    # sample_rate: 16000
    # channel_count: 4
    # sample_format: S16LE

    # Up to 4 sources at once. On a moving robot, track them in a frame such as odom.
    max_sources: 1
    # tracking_frame: odom

    # Sounds that stay the same for two seconds become background, unless this is true.
    keep_steady_sources: false

    # The point lies this many metres away whenever the range is not known.
    nominal_range: 1.5
