"""Compares four parts that we wrote ourselves with the libraries that could replace them.

.venv/bin/pip install sigmf soundfile soxr
./run python tests/peers.py
"""

import struct
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
from gnuradio import blocks, fec, gr

from recording_forms import FORMS, RATE_HZ, components
from wimaxbr.io import open_recording
from wimaxbr.phy.fec import decode, encode
from wimaxbr.phy.resample import OCCUPIED_FRACTION, Resampler

SIGMF_FORMS = ["bom", "utf-16", "header-bytes", "captures", "archive", "archive.gz", "archive.zip"]
SIGMF_FORMS += ["cf32_le", "cf32_be", "ci16_le", "ci16_be", "ci8", "cu8", "cf64_le"]


def verdict(read, path, samples):
    try:
        result = np.asarray(read(path))
    except Exception as error:
        return f"fails ({type(error).__name__})"
    if result.shape != samples.shape:
        return f"gives {result.size} of {samples.size} samples"
    return "reads it" if np.abs(result - samples).max() < 0.02 else "gives wrong samples"


def read_ours(path):
    with open_recording(path) as recording:
        return np.concatenate([samples for _, samples in recording.chunks()])


def unfinished_wav(samples, folder, size):
    """As a recorder leaves it when it is stopped before it can write the sizes."""
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, RATE_HZ, 4 * RATE_HZ, 4, 16)
    header = struct.pack("<4sI4s", b"RIFF", min(36 + size, 2**32 - 1), b"WAVE") + layout
    data = struct.pack("<4sI", b"data", size) + components(samples, "ci16").tobytes()
    (folder / "cell.wav").write_bytes(header + data)
    return folder / "cell.wav", {}


def compare_readers():
    import sigmf
    import soundfile

    def read_sigmf(path):
        recording = sigmf.fromfile(str(path))
        captures = range(len(recording.get_captures()))
        return np.concatenate([recording.read_samples_in_capture(index) for index in captures])

    def read_wav(path):
        return soundfile.read(path)[0] @ [1, 1j]

    cases = {name: (FORMS[name], read_sigmf) for name in SIGMF_FORMS}
    cases |= {name: (form, read_wav) for name, form in FORMS.items() if name.startswith("wav-")}
    for size in (0, 2**32 - 1):
        cases[f"wav-size-{size:x}"] = (lambda *given, n=size: unfinished_wav(*given, n), read_wav)
    samples = np.random.default_rng(0).uniform(-0.9, 0.9, (30_000, 2)) @ [1, 1j]
    for name, (form, read) in cases.items():
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            path, _ = form(samples, Path(folder))
            ours, theirs = (verdict(reader, path, samples) for reader in (read_ours, read))
        print(f"{name}: ours {ours}; the library {theirs}")


def compare_resamplers(input_rate_hz, chunk_samples):
    """On a tone at the edge of the occupied band: the best CPU time of five, and the error."""
    import soxr

    def tone(count, rate_hz):
        cycles = OCCUPIED_FRACTION * RATE_HZ / rate_hz * np.arange(count)
        return np.exp(2j * np.pi * cycles).astype(np.complex64)

    chunks = tone(2_000_000 // chunk_samples * chunk_samples, input_rate_hz)
    chunks = chunks.reshape(-1, chunk_samples)

    def ours():
        stream = Resampler(input_rate_hz, RATE_HZ)
        return lambda index, chunk: stream.process(chunk, index * chunk_samples)[1]

    def theirs(quality):
        stream = soxr.ResampleStream(input_rate_hz, RATE_HZ, 2, quality=quality)
        return lambda _, chunk: stream.resample_chunk(chunk.view(np.float32).reshape(-1, 2))

    makers = {"ours": ours, **{f"soxr {q}": lambda q=q: theirs(q) for q in ("LQ", "MQ", "HQ")}}
    for name, make in makers.items():
        times_s = []
        for _ in range(5):
            process, start_s = make(), time.process_time()
            pieces = [process(index, chunk) for index, chunk in enumerate(chunks)]
            times_s.append(time.process_time() - start_s)
        output = np.concatenate(pieces).ravel().view(np.complex64)
        error_db = 20 * np.log10(np.abs(output - tone(len(output), RATE_HZ))[2000:100_000].max())
        print(
            f"{input_rate_hz / 1e6:g} MS/s in chunks of {chunk_samples}, {name}: "
            f"{min(times_s) / chunks.size * 1e9:.1f} ns a sample, error {error_db:.0f} dB"
        )


def gr_fec_decode(soft, scale):
    """gr-fec takes bytes about 128, where a high one stands for bit 1."""
    levels = np.clip(np.round(127.5 - scale * soft), 0, 255).astype(np.uint8)
    viterbi = fec.cc_decoder.make(soft.shape[1] // 2, 7, 2, [79, 109], 0, -1, fec.CC_TAILBITING)
    chain = blocks.vector_source_b(levels.ravel()), fec.decoder(viterbi, 1, 1)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(*chain, sink)
    graph.run()
    return np.array(sink.data(), np.uint8).reshape(-1, soft.shape[1] // 2)


def lost_blocks(bit_count, eb_n0_db, count):
    """Of `count` blocks in white noise: ours, and gr-fec's at the best of four input scales."""
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (count + 8, bit_count), np.uint8)  # gr-fec keeps the last few back.
    signs = 1 - 2.0 * encode(bits)
    soft = (signs + 10 ** (-eb_n0_db / 20) * rng.standard_normal(signs.shape)).astype(np.float32)

    def lost(decoded):
        return int((decoded[:count] != bits[:count]).any(axis=1).sum())

    return lost(decode(soft)), min(lost(gr_fec_decode(soft, scale)) for scale in (32, 48, 64, 96))


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    print(*(f"{name} {version(name)}," for name in ("sigmf", "soundfile", "soxr")), gr.version())
    compare_readers()
    with threadpool_limits(1):
        for input_rate_hz in (6.25e6, 10e6):
            compare_resamplers(input_rate_hz, round(input_rate_hz / 200))
    for bit_count in (48, 480):
        for eb_n0_db in (2, 3, 4):
            ours, theirs = lost_blocks(bit_count, eb_n0_db, 10_000)
            print(f"{bit_count} bits at {eb_n0_db} dB: ours lost {ours} blocks, gr-fec {theirs}")
