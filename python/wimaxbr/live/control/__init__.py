"""Asking and changing a running node, by versioned JSON over ZeroMQ. See docs/control.md."""
