"""Samples as any container stores them: their bytes, their type and their place in time."""
