"""The default settings of the base station's MAC, for every signature that passes them on.

`BaseStationMac` says what each means.
"""

# The least that works: a frame's uplink ends just as the next downlink starts.
LEAD_FRAMES = 2
# The least that works: a station decodes a control burst with the next frame's preamble.
MAP_LEAD_FRAMES = 1
# Chosen: windows of 4 to 64 frames.
BACKOFF_START, BACKOFF_END = 2, 6
# The paper's noise of 0.2 rms against a code of amplitude 1.
TARGET_SNR_DB = 14.0
# The standard's procedure: one allocation for each code.
COLLISION_SLOTS = 1
