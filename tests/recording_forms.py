"""One clean signal, stored in each of the forms that users have.

A form takes the samples and a folder, and gives the path and the options of `open_recording`.
No form uses the code under test.
"""

import bz2
import functools
import gzip
import json
import lzma
import struct
import tarfile
import zipfile

import numpy as np
import scipy.io.wavfile
import scipy.signal

from wimaxbr.io import open_recording

RATE_HZ = 5_600_000
DATATYPES = ["ci8", "cu8"] + [
    f"c{number}_{order}"
    for number in ("f32", "f64", "i16", "u16", "i32", "u32")
    for order in ("le", "be")
]


def components(samples, datatype):
    """I and Q interleaved, for samples within full scale."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    parts = samples.astype(complex).view(float)
    if kind == "i":
        parts = np.round(parts * 2 ** (bits - 1))
    elif kind == "u":
        parts = np.round((parts + 1) * 2 ** (bits - 1) - 0.5)
    return parts.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}")


def write_sigmf(folder, data, captures=None, encoding="utf-8", **fields):
    fields = {"datatype": "cf32_le", "sample_rate": RATE_HZ, "version": "1.0.0", **fields}
    metadata = {
        "global": {f"core:{key}": value for key, value in fields.items() if value is not None},
        "captures": [
            {f"core:{key}": value for key, value in capture.items()}
            for capture in captures or [{"sample_start": 0}]
        ],
        "annotations": [],
    }
    stored = data if isinstance(data, bytes) else components(data, "cf32").tobytes()
    (folder / fields.get("dataset", "cell.sigmf-data")).write_bytes(stored)
    (folder / "cell.sigmf-meta").write_text(json.dumps(metadata, indent=1), encoding=encoding)
    return folder / "cell.sigmf-meta"


def sigmf(samples, folder, datatype="cf32_le", name="cell.sigmf-meta", **options):
    write_sigmf(folder, components(samples, datatype).tobytes(), datatype=datatype, **options)
    return folder / name, {}


def archive(samples, folder, suffix):
    sigmf(samples, folder, "ci16_le")
    path, names = folder / f"packed.sigmf{suffix}", ["cell.sigmf-meta", "cell.sigmf-data"]
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            for name in names:
                packed.write(folder / name, f"cell/{name}")
    else:
        with tarfile.open(path, f"w:{suffix[1:]}") as packed:
            for name in names[:: -1 if suffix == ".xz" else 1]:
                packed.add(folder / name, f"cell/{name}")
    return path, {}


def header_bytes(samples, folder):
    cut = len(samples) // 2
    first, second = (components(part, "cf32").tobytes() for part in np.split(samples, [cut]))
    captures = [{"sample_start": 0, "header_bytes": 13}, {"sample_start": cut, "header_bytes": 3}]
    data = b"h" * 13 + first + b"hhh" + second + b"trail"
    return write_sigmf(folder, data, captures, dataset="cell.dat", trailing_bytes=5), {}


def several_captures(samples, folder):
    starts = range(0, len(samples), 9001)
    captures = [{"sample_start": 700 + start, "global_index": 10**12 + start} for start in starts]
    return write_sigmf(folder, samples, captures, offset=700), {}


def chosen_channel(samples, folder):
    rows = np.stack([turned(abs(samples), 0.1), samples, 0 * samples], axis=1)
    return write_sigmf(folder, rows.ravel(), num_channels=3), {"channel": 1}


def raw(samples, folder, datatype, name, **options):
    components(samples, datatype).tofile(folder / name)
    return folder / name, {"rate_hz": RATE_HZ, **options}


def packed(samples, folder, inner, module, suffix):
    """As two streams, one after the other, which is what parallel compressors write."""
    path, options = inner(samples, folder)
    data = path.read_bytes()
    path.unlink()
    path = folder / f"{path.name}{suffix}"
    settings = {"preset": 0} if module is lzma else {"compresslevel": 1}
    path.write_bytes(
        b"".join(module.compress(part, **settings) for part in (data[:999], data[999:]))
    )
    return path, options


def named(samples, folder, datatype, name, **options):
    return raw(samples, folder, datatype, name)[0], options


def wav_bytes(data, stated_bytes=None, before=b"", after=b""):
    """Of ci16 samples, with any chunks before and after them."""
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, RATE_HZ, 4 * RATE_HZ, 4, 16)
    size = len(data) if stated_bytes is None else stated_bytes
    return b"RIFF\0\0\0\0WAVE" + form + before + struct.pack("<4sI", b"data", size) + data + after


def wav(samples, folder, datatype):
    scipy.io.wavfile.write(
        folder / "cell.wav", RATE_HZ, components(samples, datatype).reshape(-1, 2)
    )
    return folder / "cell.wav", {}


def wav_24_bit_rf64(samples, folder):
    data = components(samples, "ci32").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    extensible = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, RATE_HZ, 6 * RATE_HZ, 6, 24, 22, 24, 3, 1)
    (folder / "cell.wav").write_bytes(
        b"RF64\xff\xff\xff\xffWAVE"
        + struct.pack("<4sIQQQI", b"ds64", 28, 0, len(data), len(samples), 0)
        + struct.pack("<4sI", b"fmt ", len(extensible))
        + extensible
        + b"auxi\x03\0\0\0odd\0data\xff\xff\xff\xff"
        + data
        + b"LIST\x04\0\0\0INFO"
    )
    return folder / "cell.wav", {}


def at_rate(samples, rate_hz):
    """Resamples by FFT. Padding to 1/50 s makes the length whole at any multiple of 50 Hz."""
    padded = np.pad(samples, (0, -len(samples) % (RATE_HZ // 50)))
    resampled = scipy.signal.resample(padded, round(len(padded) * rate_hz / RATE_HZ))
    return resampled[: int(np.ceil(len(samples) * rate_hz / RATE_HZ))]


def other_rate(samples, folder, rate_hz):
    return write_sigmf(folder, at_rate(samples, rate_hz), sample_rate=rate_hz), {}


def turned(samples, cycles_per_sample):
    return samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))


def tuned_aside(samples, folder, **options):
    stored = turned(at_rate(samples, 10e6), 0.15) + 0.1
    captures = [{"sample_start": 0, "frequency": 2.2985e9}]
    return write_sigmf(folder, stored, captures, sample_rate=10e6), options


def swapped(samples, folder):
    return write_sigmf(folder, samples.conj()), {"swap_iq": True}


def wrong_metadata(samples, folder):
    path = write_sigmf(folder, samples, datatype="rf32_le", sample_rate=1)
    return path, {"sample_format": "cf32", "rate_hz": RATE_HZ}


def impaired(samples, folder, gain=1.0, dc=0.0, cfo_hz=0.0, ppm=0):
    rate_hz = RATE_HZ / (1 + ppm * 1e-6)
    stored = gain * (turned(samples, cfo_hz / RATE_HZ) + dc)
    return write_sigmf(folder, stored, sample_rate=rate_hz), {}


def mid_frame(samples, folder):
    return write_sigmf(folder, np.r_[samples[-15_001:], samples]), {}


form = functools.partial
# These change the samples, and the receiver must cope.
IMPAIRED_FORMS = {
    "quiet": form(impaired, gain=1e-30),
    "loud": form(impaired, gain=1e30j),
    "dc": form(impaired, dc=2 - 1j),
    "carrier-offset": form(impaired, cfo_hz=3_300),
    "dc-and-carrier-offset": form(impaired, dc=0.5j, cfo_hz=-117_000),
    "rate-error": form(impaired, ppm=-100),
    "mid-frame": mid_frame,
}
FORMS = {
    **{datatype: form(sigmf, datatype=datatype) for datatype in DATATYPES},
    "data-name": form(sigmf, name="cell.sigmf-data"),
    "stem": form(sigmf, name="cell"),
    "bom": form(sigmf, encoding="utf-8-sig"),
    "utf-16": form(sigmf, encoding="utf-16"),
    **{f"archive{suffix}": form(archive, suffix=suffix) for suffix in ("", ".gz", ".xz", ".zip")},
    "header-bytes": header_bytes,
    "captures": several_captures,
    "channel": chosen_channel,
    "file-sink": form(raw, datatype="cf32", name="cell.cfile"),
    "uhd": form(raw, datatype="ci16", name="usrp_samples.dat", sample_format="short"),
    "hackrf": form(raw, datatype="ci8", name="cell.iq", sample_format="ci8"),
    "gqrx": form(
        named,
        datatype="cf32",
        name="gqrx_20260104_120000_2300000000_5600000_fc.raw",
        carrier_hz=2.3e9,
    ),
    **{
        f"raw{suffix}": form(
            packed, inner=form(raw, datatype="ci16", name="a.cs16"), module=module, suffix=suffix
        )
        for module, suffix in ((gzip, ".gz"), (lzma, ".xz"), (bz2, ".bz2"))
    },
    "wav.gz": form(packed, inner=form(wav, datatype="ci16"), module=gzip, suffix=".gz"),
    "sigmf-data.gz": form(
        packed, inner=form(sigmf, name="cell.sigmf-data"), module=gzip, suffix=".gz"
    ),
    "raw-cu8": form(raw, datatype="cu8", name="cell.cu8"),
    **{f"wav-{kind}": form(wav, datatype=kind) for kind in ("cu8", "ci16", "ci32", "cf32", "cf64")},
    "wav-24-rf64": wav_24_bit_rf64,
    **{
        f"{rate_hz / 1e6:g}MHz": form(other_rate, rate_hz=rate_hz)
        for rate_hz in (5e6, 5.5556e6, 6.25e6, 7.68e6, 10e6, 11.2e6, 20e6, 61.44e6)
    },
    "offset": form(tuned_aside, offset_hz=1.5e6),
    "freq": form(tuned_aside, carrier_hz=2.3e9),
    "swapped": swapped,
    "overridden": wrong_metadata,
}


def read(path, **options):
    """All the samples of a recording, and its warnings."""
    with open_recording(path, **options) as recording:
        chunks = [samples for _, samples in recording.chunks()]
    assert all(chunk.dtype == np.complex64 for chunk in chunks)
    return np.concatenate([np.zeros(0, np.complex64), *chunks]), recording.warnings


def runs(path, **options):
    """Where each stretch with no gap starts, and how long it is."""
    found = []
    with open_recording(path, **options) as recording:
        for start, samples in recording.chunks():
            if found and sum(found[-1]) == start:
                found[-1] = found[-1][0], found[-1][1] + len(samples)
            else:
                found.append((start, len(samples)))
    return found


def noise_samples(count):
    """Values that ci16 holds exactly."""
    parts = np.random.default_rng(0).integers(-3000, 3000, 2 * count) / 2**15
    return parts.astype(np.float32).view(np.complex64)
