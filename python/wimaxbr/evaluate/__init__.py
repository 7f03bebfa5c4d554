"""Measuring the product: error curves, the paper's figures and benchmarks."""

__all__: list[str] = []
