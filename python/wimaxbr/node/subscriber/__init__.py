"""The subscriber's stages: follow the downlink, decode it, and plan the uplink."""
