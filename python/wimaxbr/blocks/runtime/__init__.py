"""What all blocks stand on: base classes, tags, PMT values, failures and running a graph."""
