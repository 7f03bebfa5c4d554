"""Approximate message passing: our detector, which learns load and noise from the symbol."""
