"""Measuring the product: error curves, the paper's figures, benchmarks and test waveforms."""

from wimaxbr.evaluate.sweep.grid import Sweep

__all__ = ["Sweep"]
