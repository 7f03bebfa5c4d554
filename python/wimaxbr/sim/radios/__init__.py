"""The flaws of simulated radios: crystals, converters, gains and delays."""
