# The ReSpeaker USB 4-microphone array with its 6-channel firmware; goes with respeaker.urdf.
# Only for microphones in TF: array:=respeaker_usb needs neither file.
/**:
  ros__parameters:
    # Channel 0 is the board's processed mix, and 5 is what it plays.
    channels: [1, 2, 3, 4]
