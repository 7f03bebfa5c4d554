"""Judges each frame by the receiver's own evidence: its preamble, its samples and its codes."""
