"""The top blocks that the commands run."""
