"""Recordings, captures and messages to other programs."""

from wimaxbr.io.pcap import PcapWriter
from wimaxbr.io.recording.reader import Recording, open_recording
from wimaxbr.io.recording.sigmf.writer import RecordingWriter
from wimaxbr.io.settings import load_profile

__all__ = ["PcapWriter", "Recording", "RecordingWriter", "load_profile", "open_recording"]
