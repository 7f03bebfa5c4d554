"""What the way between two antennas does to a signal."""
