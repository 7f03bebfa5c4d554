"""Simulated channels, radios and traffic."""
