"""Whole base stations and subscribers, each to go between a radio's source and sink."""
