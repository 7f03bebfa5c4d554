"""The over-the-air test: starts both nodes, reads their events, and judges the link."""
