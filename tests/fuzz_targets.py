"""Each of our parsers as a function of bytes, with valid inputs to start from.

A target returns for any input. It raises only if the parser fails in a way that users must not see.
"""

import contextlib
import functools
import gzip
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from fuzz_seeds import DATA, SEEDS, SEPARATOR
from wimaxbr import InputError, RunError
from wimaxbr.io import load_profile, open_recording
from wimaxbr.io.channel_file import read_channel_file
from wimaxbr.io.detections import AnnotationWriter
from wimaxbr.live.air.protocol import Injection, Kind, Message, RadioSettings
from wimaxbr.live.air.remote_radio import RemoteRadio
from wimaxbr.live.control.client import parse_reply
from wimaxbr.live.control.protocol import COMMANDS, answer
from wimaxbr.live.settings_file import read_node_settings
from wimaxbr.mac import messages
from wimaxbr.mac.control import CellInfo
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.dl_map import find_dl_map
from wimaxbr.mac.data.feedback import (
    parse_transfer,
)
from wimaxbr.mac.data.station_end import StationEnd
from wimaxbr.mac.pdu import build_pdu
from wimaxbr.mac.ul_map import BurstGrant
from wimaxbr.node import SubscriberMac
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.phy import Profile
from wimaxbr.phy.data_burst import RATE_SLOT_BYTES, decode_data
from wimaxbr.sim import Air, Scenario
from wimaxbr.sim.channels.measured import MeasuredChannels

PROFILE = Profile()
MOST_CHUNKS = 20


class Target(NamedTuple):
    run: Callable[[bytes, Path], None]
    seeds: list[bytes]


def read_and_annotate(path):
    output = path.with_name("out.sigmf-meta")
    # A resampler for an odd rate takes up to a second to design, so few inputs get their own.
    rate_hz = None if path.stat().st_size % 32 == 0 else 5.6e6
    with (
        contextlib.suppress(InputError),
        open_recording(path, rate_hz=rate_hz, carrier_hz=2.3e9, assume_centred=True) as recording,
    ):
        with AnnotationWriter(output, recording) as writer:
            for _, (start, _) in zip(range(MOST_CHUNKS), recording.chunks(), strict=False):
                assert recording.file_sample(start) >= 0
            writer.write({"frame": 0, "frame_start": 0, "valid": True, "codes": np.arange(2)})
        json.loads(output.read_text(), parse_constant={}.__getitem__)


def sigmf(data, folder):
    (folder / "a.sigmf-meta").write_bytes(data)
    if not (folder / "a.sigmf-data").exists():
        (folder / "a.sigmf-data").write_bytes(DATA)
    read_and_annotate(folder / "a.sigmf-meta")


def container(data, folder):
    (folder / "b_5600000sps.cs16").write_bytes(data)
    read_and_annotate(folder / "b_5600000sps.cs16")


def wav(data, folder):
    """As a file, which is measured, and as a stream."""
    container(data, folder)
    container(gzip.compress(data, 0), folder)


def file_meta(data, folder):
    container(data, folder)
    (folder / "c").write_bytes(DATA)
    (folder / "c.hdr").write_bytes(data)
    read_and_annotate(folder / "c")


def archive(data, folder):
    """As it is, and with the checksums of any tar headers put right."""
    container(data, folder)
    blocks = [data[start : start + 512] for start in range(0, len(data), 512)]
    for number, block in enumerate(blocks):
        if block[257:262] == b"ustar":
            checksum = sum(block[:148] + b" " * 8 + block[156:])
            blocks[number] = block[:148] + b"%06o\0 " % checksum + block[156:]
    if b"".join(blocks) != data:
        container(b"".join(blocks), folder)


def settings(data, folder):
    (folder / "a.toml").write_bytes(data)
    with contextlib.suppress(InputError):
        load_profile(folder / "a.toml")
    with contextlib.suppress(InputError):
        read_node_settings(folder / "a.toml", "base-station")


def sealed(data):
    """Each part as a PDU with right checksums, so that the fuzzer gets past them."""
    parts = data.split(SEPARATOR)
    return b"".join(build_pdu(int.from_bytes(p[:2], "big"), p[2:2000]) for p in parts)


def mac(data, folder):
    parsers = messages.BandwidthRequest.from_bytes, messages.RangingRequest.from_bytes
    for parse in (*parsers, messages.parse_downlink):
        for payload in (data, sealed(data)):
            with contextlib.suppress(messages.MalformedMessage):
                parse(payload)


def control(data, folder):
    """Control bursts, to a station that is joining a cell and has a request to make."""
    station = SubscriberMac(PROFILE, mac_address=5, seed=0)
    station.request(100)
    weights = np.ones(PROFILE.fft_size, np.complex64)
    bursts = (data.split(SEPARATOR * 2) * 24)[:24]
    for tick, burst in enumerate(bursts):
        header = bytearray(burst[:10].ljust(10))
        header[3] = (header[3] + tick) % 256
        station.step(FrameStatus(tick, 1, True), bytes(header) + sealed(burst[10:]), weights)


def resealed(data):
    """Each part as a PDU with good checks: its type bits, its CID, and its payload."""
    parts = [part[:1000].ljust(3) for part in data.split(SEPARATOR)[:8]]
    return b"".join(build_pdu(p[1] << 8 | p[2], p[3:], p[0] >> 1) for p in parts)


def transfer(data, folder):
    """Data bursts, to both ends of a connection that has packets under way."""
    cell, station = CellEnd(PROFILE), StationEnd(PROFILE, 5, np.random.default_rng(0))
    cell.connect(1, 5)
    station.connect(1)
    for size in (1, 40, 1514):
        cell.send(bytes(size), 5)
        station.send(bytes(size))
    for frame, part in enumerate(data.split(SEPARATOR * 2)[:6]):
        burst, choice = resealed(part), len(part)
        cell.reserve()
        cell.plan(frame, frame, 0, 100)
        for grant in cell.begin_frame(frame):
            cell.hear_burst(grant, burst, 14, frame)
        station.hear_grant(BurstGrant(1, choice % 69, choice % 4, choice % 3 == 0), frame, 0)
        for (_, slots, rate), sent in station.plan(frame, True)[2]:
            assert len(sent) <= slots * RATE_SLOT_BYTES[rate]
        for bytes_ in (burst, part):
            with contextlib.suppress(messages.MalformedMessage):
                station.hear(parse_transfer(bytes_), frame)
        station.settle(frame, 0)
        if dl_map := find_dl_map(PROFILE, CellInfo(1, 1, 2, 0, 0).to_bytes() + burst):
            grid = np.ones((PROFILE.downlink_symbols - 2, PROFILE.fft_size), np.complex64)
            decode_data(PROFILE, grid[dl_map.control_symbols :], dl_map.places())
    assert min(*cell.totals().values(), *station.totals().values()) >= 0


def operate(data, folder):
    """A control request to a node, and the same bytes as a node's reply."""
    node = SimpleNamespace(status=dict, stations=list, change=id, drop_station=id)
    node.settings = lambda: {"tx_gain_db": 0, "detector": "amp", "backoff": [1, 2]}
    assert json.loads(answer(node, data))["version"] == 1
    for command in COMMANDS:
        with contextlib.suppress(InputError, RunError):
            json.dumps(parse_reply(data, command), allow_nan=False)


@functools.cache
def shared_air():
    return Air(Scenario())


def air(data, folder):
    """Messages to a radio on the air, in the order in which its server would hand them on."""
    with contextlib.suppress(KeyError):
        shared_air().remove("a")
    radio, now = RemoteRadio(shared_air(), RadioSettings("a"), 0.0), 0.0
    for part in data.split(SEPARATOR)[:8]:
        with contextlib.suppress(InputError):
            message = Message.from_bytes(part)
            if message.kind == Kind.SETTINGS:
                radio.configure(RadioSettings.from_text(message.text()), now)
            elif message.kind == Kind.INJECT:
                radio.inject(Injection.from_text(message.text()), now)
            elif complaint := radio.transmit(message, now):
                complaint.to_bytes()
        now += 600
        radio.receive(now)


def channels(data, folder):
    """As a whole file, and as the three arrays of one with right checksums."""
    (folder / "whole.npz").write_bytes(data)
    with zipfile.ZipFile(folder / "parts.npz", "w") as zipped:
        names = ("response", "interval_s", "spacing_hz")
        for name, part in zip(names, data.split(SEPARATOR), strict=False):
            zipped.writestr(f"{name}.npy", part)
    for name in ("whole.npz", "parts.npz"):
        with contextlib.suppress(InputError):
            measured = MeasuredChannels(PROFILE, *read_channel_file(folder / name))
            times_s = np.array([0, measured.duration_s])
            assert np.isfinite(measured.responses(np.random.default_rng(0), times_s)).all()


_RUNS = {
    "sigmf": sigmf,
    "wav": wav,
    "file-meta": file_meta,
    "archive": archive,
    "settings": settings,
    "channels": channels,
    "mac": mac,
    "control": control,
    "transfer": transfer,
    "operate": operate,
    "air": air,
}
TARGETS = {name: Target(run, SEEDS[name]) for name, run in _RUNS.items()}
