"""Recordings, captures and messages to other programs."""

from wimaxbr.io.pcap import PcapWriter

__all__ = ["PcapWriter"]
