"""Where the loudspeakers of stereo and surround stand, by ffmpeg's names for the channels."""

# From the front toward the left, within the ranges of ITU-R BS.775 and BS.2051 for 7.1.
AZIMUTH_DEGREES = {"FL": 30, "FR": -30, "FC": 0, "SL": 90, "SR": -90, "BL": 135, "BR": -135}
