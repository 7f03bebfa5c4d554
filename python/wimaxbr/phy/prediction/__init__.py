"""Predicts a station's channel at the moment of sending, from the preambles that it has heard."""
