"""Catches the slips of a flowgraph's author: odd values, buffer sizes and mismatched profiles."""
