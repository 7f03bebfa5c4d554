"""Digital levels, as shares of a converter's full scale."""

# A downlink data carrier. The preamble then has an rms of 0.22, and no burst clips.
DOWNLINK_AMPLITUDE = 0.15
# One carrier as it should arrive at either end: room for fading and for 1,000 codes above it.
NOMINAL_AMPLITUDE = 0.02
# The subscriber's power limit, and the peak that no sample of a burst may pass.
MAX_UPLINK_RMS = 0.3
MAX_PEAK = 0.95
