"""Error rates of detectors over a grid of conditions, and the paper's figures."""
