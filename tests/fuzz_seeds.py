"""Valid inputs for each fuzz target to start from."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile

import numpy as np

from wimaxbr.live.air.protocol import Kind, Message
from wimaxbr.live.control.protocol import Request
from wimaxbr.mac import messages
from wimaxbr.mac.control import CellInfo
from wimaxbr.mac.data.dl_map import DlMap, DownlinkBurst
from wimaxbr.mac.data.feedback import (
    Acknowledgement,
    Discard,
    LinkReport,
    encode_feedback,
)
from wimaxbr.mac.data.pdus import DataPdu, Fragment

SEPARATOR = b"\xf0|\x0f"  # Between the parts of an input that has several.
DATA = np.arange(200, dtype="<i2").tobytes()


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


OPERATE_SEEDS = [
    Request("set", {"tx_gain_db": 1.5, "detector": "amp", "backoff": [1, 2]}).to_bytes(),
    Request("drop", {"cid": 1}).to_bytes(),
    b'{"version": 1, "ok": true, "stations": [{"cid": 1e999}], "status": {}, "settings": {}}',
]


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


SEEDS = {
    "sigmf": [METADATA, METADATA.decode().encode("utf-16")],
    "wav": wav_seeds(),
    "file-meta": file_meta_seeds(),
    "archive": archive_seeds(),
    "settings": [NODE_SETTINGS, b"perm_base = 07\npreamble_series = '0xAB'"],
    "channels": channel_seeds(),
    "mac": mac_seeds(),
    "control": [CellInfo(7, 1, 2, 0, 1).to_bytes() + mac_seeds()[0]],
    "transfer": transfer_seeds(),
    "operate": OPERATE_SEEDS,
    "air": [air_seed()],
}
