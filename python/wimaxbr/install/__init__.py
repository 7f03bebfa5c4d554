"""Checks of an install, and their fixes. They need only the standard library."""
