"""Qt displays of a running cell."""
