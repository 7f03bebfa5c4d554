"""Each of our parsers as a function of bytes, with valid inputs to start from.

A target returns for any input. It raises only if the parser fails in a way that users must not see.
"""

import bz2
import contextlib
import functools
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from wimaxbr import InputError, RunError
from wimaxbr.io import load_profile, open_recording
from wimaxbr.io.channel_file import read_channel_file
from wimaxbr.io.detections import AnnotationWriter
from wimaxbr.live.air.protocol import Injection, Kind, Message, RadioSettings
from wimaxbr.live.air.remote_radio import RemoteRadio
from wimaxbr.live.control.client import parse_reply
from wimaxbr.live.control.protocol import COMMANDS, Request, answer
from wimaxbr.live.settings_file import read_node_settings
from wimaxbr.mac import messages
from wimaxbr.mac.control import CellInfo
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.dl_map import DlMap, DownlinkBurst, find_dl_map
from wimaxbr.mac.data.feedback import (
    Acknowledgement,
    Discard,
    LinkReport,
    encode_feedback,
    parse_transfer,
)
from wimaxbr.mac.data.pdus import DataPdu, Fragment
from wimaxbr.mac.data.station_end import StationEnd
from wimaxbr.mac.pdu import build_pdu
from wimaxbr.mac.ul_map import BurstGrant
from wimaxbr.node import SubscriberMac
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.phy import Profile
from wimaxbr.phy.data_burst import RATE_SLOT_BYTES, decode_data
from wimaxbr.sim import Air, Scenario
from wimaxbr.sim.channels.measured import MeasuredChannels

SEPARATOR = b"\xf0|\x0f"  # Between the parts of an input that has several.
PROFILE = Profile()
DATA = np.arange(200, dtype="<i2").tobytes()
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


def transfer_seeds():
    fragments = [Fragment(0, True, True, b"a"), Fragment(3, True, False, bytes(64))]
    pdus = [
        DlMap(5, (DownlinkBurst(1, 2, 100),)).to_bytes(),
        DataPdu(0x1001, fragments, 99).to_bytes(),
        DataPdu(0x1001, fragments[1:]).to_bytes(),
        encode_feedback(1, [Acknowledgement(0x1001, 2), Acknowledgement(0x1001, 9, (5, 6))]),
        Discard(0x1001, 4).to_bytes(1),
    ]
    parts = [bytes([pdu[0] << 1]) + pdu[3:5] + pdu[6:-4] for pdu in pdus]
    return [SEPARATOR.join(parts[1:]), (SEPARATOR * 2).join(parts), LinkReport(1, 5, 9).to_bytes()]


def operate(data, folder):
    """A control request to a node, and the same bytes as a node's reply."""
    node = SimpleNamespace(status=dict, stations=list, change=id, drop_station=id)
    node.settings = lambda: {"tx_gain_db": 0, "detector": "amp", "backoff": [1, 2]}
    assert json.loads(answer(node, data))["version"] == 1
    for command in COMMANDS:
        with contextlib.suppress(InputError, RunError):
            json.dumps(parse_reply(data, command), allow_nan=False)


OPERATE_SEEDS = [
    Request("set", {"tx_gain_db": 1.5, "detector": "amp", "backoff": [1, 2]}).to_bytes(),
    Request("drop", {"cid": 1}).to_bytes(),
    b'{"version": 1, "ok": true, "stations": [{"cid": 1e999}], "status": {}, "settings": {}}',
]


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


METADATA = json.dumps(
    {
        "global": {
            "core:datatype": "ci16_le",
            "core:sample_rate": 5.6e6,
            "core:version": "1.0.0",
            "core:offset": 5,
            "core:num_channels": 1,
            "core:trailing_bytes": 4,
            "core:dataset": "a.sigmf-data",
            "core:sha512": "0" * 128,
            "core:geolocation": {"type": "Point", "coordinates": [1, 2]},
            "core:extensions": [{"name": "wimaxbr", "version": "1.0.0", "optional": True}],
            "wimaxbr:profile": {"perm_base": "3", "tile_permutation": [], "preamble_series": ""},
            "wimaxbr:frame_start": 0,
        },
        "captures": [
            {"core:sample_start": 5, "core:datetime": "2026-01-04T10:00:00.000+01:00"},
            {"core:sample_start": 20, "core:datetime": "2026-01-04T10:00:00.100Z"},
            {"core:sample_start": 40, "core:global_index": 99, "core:header_bytes": 4},
            {"core:sample_start": "50", "core:frequency": "2.3G"},
        ],
        "annotations": [{"core:sample_start": 9, "core:sample_count": 1e1, "core:label": "é"}],
    }
).encode()
NODE_SETTINGS = """version = "1"
freq\u00a0= 2.3G # the carrier
tx_gain = "3 dB"
publish = 'ipc://~/events'
[base-station]
detector = \u201cAMP\u201d
pcap = "~/a.pcap"
[profile]
bandwidth_mhz = 10
tile_permutation = []
""".encode()


def wav_seeds():
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 5_600_000, 0, 4, 16)
    chunks = struct.pack("<4sI32xI4sI28x", b"auxi", 36, 2_300_000_000, b"ds64", 28)
    start = b"RIFF\0\0\0\0WAVE" + form + chunks
    return [
        start + struct.pack("<4sI", b"data", size) + DATA[:40] + b"LIST\4\0\0\0INFO"
        for size in (0, 8, 40)
    ]


def file_meta_seeds():
    def dictionary(**values):
        entry = struct.Struct(">BBBH").pack
        return b"".join(entry(9, 7, 2, len(k)) + k.encode() + v for k, v in values.items()) + b"\6"

    def header(time_s):
        extras = dictionary(
            rx_freq=struct.pack(">Bd", 4, 2.3e9),
            taps=b"\x0a\0\0\0\0\1\1\0\7",
            more=dictionary(a=b"\0"),
        )
        own = dictionary(
            strt=struct.pack(">BQ", 11, 149 + len(extras)),
            bytes=struct.pack(">BQ", 11, 40),
            cplx=b"\0",
            type=struct.pack(">Bi", 3, 1),
            size=struct.pack(">Bi", 3, 4),
            rx_time=struct.pack(">BIBQBd", 12, 2, 11, 7, 4, time_s),
            rx_rate=struct.pack(">Bd", 4, 5.6e6),
            version=struct.pack(">Bi", 3, 0),
        )
        return own + extras

    return [header(0) + header(0.5), header(0) + DATA[:40] + header(0.5) + DATA[:40]]


def archive_seeds():
    contents = {"d" * 120 + "/a.sigmf-meta": METADATA, "d" * 120 + "/a.sigmf-data": DATA}
    seeds = []
    for tar_format in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
        with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", format=tar_format) as tar:
            for name, data in contents.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))
        seeds.append(packed.getvalue().rstrip(b"\0") + bytes(512))
    seeds += [module.compress(data) for module in (gzip, lzma, bz2) for data in (seeds[0], DATA)]
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as zipped:
            for name, data in contents.items():
                zipped.writestr(name[119:], data)
        seeds.append(packed.getvalue())
    return seeds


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


def channel_seeds():
    whole = io.BytesIO()
    np.savez_compressed(
        whole, response=np.full((1, 3, 5), 1j, "c8"), interval_s=0.01, spacing_hz=1.2e6
    )
    with zipfile.ZipFile(whole) as zipped:
        return [whole.getvalue(), SEPARATOR.join(map(zipped.read, zipped.namelist()))]


def mac_seeds():
    allocation = messages.CdmaAllocation(1, 2, 3, 0, 0, True)
    region, grant = messages.ContentionRegion(0, 0, 1, 6, 2), messages.DataGrant(1, 17)
    success = messages.RangingStatus.SUCCESS
    pdus = [
        messages.UlMap(0, 7000, 18, (region,), (allocation,), (grant,)).to_bytes(),
        messages.RangingResponse(0, success, 1.5, 2, 1, 3, 4, 2, 6).to_bytes(),
        messages.RangingResponse(0, success, mac_address=5, basic_cid=1).to_bytes(),
        messages.RangingRequest(5).to_bytes(),
    ]
    unsealed = SEPARATOR.join(pdu[3:5] + pdu[6:-4] for pdu in pdus)
    return [unsealed, *pdus, messages.BandwidthRequest(1, 100).to_bytes()]


def air_seed():
    parts = [
        Message(Kind.SETTINGS, 1, 0, "name=a,streaming=1,one_port=1,rx_tunes=1,extra_ppm=2.5"),
        Message(Kind.BURST, 1, 2000, np.ones(4)),
        Message(Kind.MORE, 1, 2004, np.ones(4)),
        Message(Kind.INJECT, 1, 0, "name=a,fault=overflow,count=3"),
        Message(Kind.SETTINGS, 1, 0, "name=a,streaming=1,rate_hz=11.2e6,rx_freq_hz=2.4e9"),
    ]
    return SEPARATOR.join(part.to_bytes() for part in parts)


TARGETS = {
    "sigmf": Target(sigmf, [METADATA, METADATA.decode().encode("utf-16")]),
    "wav": Target(wav, wav_seeds()),
    "file-meta": Target(file_meta, file_meta_seeds()),
    "archive": Target(archive, archive_seeds()),
    "settings": Target(settings, [NODE_SETTINGS, b"perm_base = 07\npreamble_series = '0xAB'"]),
    "channels": Target(channels, channel_seeds()),
    "mac": Target(mac, mac_seeds()),
    "control": Target(control, [CellInfo(7, 1, 2, 0, 1).to_bytes() + mac_seeds()[0]]),
    "transfer": Target(transfer, transfer_seeds()),
    "operate": Target(operate, OPERATE_SEEDS),
    "air": Target(air, [air_seed()]),
}
