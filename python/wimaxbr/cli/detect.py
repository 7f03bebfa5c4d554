"""``wimaxbr detect``: the base station's receiver on a recording."""

import argparse
import dataclasses
import re
import sys
from typing import Any

import numpy as np

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, progress_bar, warn
from wimaxbr.io import Recording, open_recording
from wimaxbr.io.units import parse_frequency_hz

_Record = dict[str, Any]
_DECIMALS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="SigMF by either name or as an archive, an I/Q WAV file, a File Meta recording, a "
        "raw file, or - for standard input",
    )
    options.add_detector(parser)
    options.add_profile(parser)
    add = parser.add_argument_group(
        "the recording (these override what the file says)"
    ).add_argument
    add("--format", metavar="TYPE", help="cf32, ci16, ci8, cu8, or any complex SigMF type")
    add("--rate", metavar="HZ", help="the sample rate, such as 5.6M or 10e6")
    add("--channel", type=int, default=0, metavar="N", help="of several channels (default: 0)")
    add("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
    add(
        "--frame-start",
        type=int,
        metavar="SAMPLE",
        help="where any one frame starts, for a recording with no preamble",
    )
    tuning = parser.add_argument_group("a cell away from the recording's centre")
    add = tuning.add_mutually_exclusive_group().add_argument
    add("--freq", metavar="HZ", help="the cell's carrier, if the file says where it was tuned")
    add("--offset", metavar="HZ", help="how far above the centre, such as 1.5M or -200k")
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # Or argparse takes -200k for a flag.
    add = parser.add_argument_group("saving the detections").add_argument
    add("--csv", metavar="PATH", help="a row for each code")
    add("--annotations", metavar="PATH", help="a new .sigmf-meta file, with a note on each frame")
    add("--symbols", metavar="FILE.npz", help="each frame's request carriers, for NumPy")
    add("--plot", metavar="FILE", help="the recording at a glance, as .png, .svg or .pdf")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from wimaxbr.flowgraphs.recording_run import Outputs, RecordingRun

    phase = args.phase or "free"
    other_inputs = [args.profile] if args.profile else []
    outputs = Outputs(args.csv, args.annotations, other_inputs, args.symbols, args.plot)
    detection = RecordingRun(args.detector, phase, outputs, warn)
    totals, progress = detection.totals, progress_bar()
    progress.disable |= sys.stdout.isatty()  # There the frames themselves show the progress.
    try:
        with _open(args) as recording, progress:
            expected_frames = (recording.expected_samples or 0) // recording.profile.frame_samples
            task = progress.add_task("frames", total=expected_frames or None)
            interrupted = detection.run(
                recording,
                lambda record: _print_frame(record, recording, args.json),
                lambda: progress.update(task, completed=totals.frames),
            )
    except KeyboardInterrupt:
        interrupted = True
    if args.json:
        run_facts = {"detector": args.detector, "phase": phase, "interrupted": interrupted}
        print_json({"type": "summary", **dataclasses.asdict(totals), **run_facts})
    else:
        counts = {"invalid": totals.invalid, "skipped": totals.skipped}
        notes = [f"{count} {name}" for name, count in counts.items() if count]
        parts = [f"{totals.detected} codes in {totals.frames} frames", *notes]
        print(", ".join([*parts, *["interrupted"] * interrupted]) + ".")
    return 0


def _open(args: argparse.Namespace) -> Recording:
    def frequency_hz(flag: str) -> float | None:
        text = getattr(args, flag)
        return None if text is None else parse_frequency_hz(text, f"--{flag}")

    return open_recording(
        args.recording,
        options.given_profile(args),
        sample_format=args.format,
        rate_hz=frequency_hz("rate"),
        channel=args.channel,
        frame_start=args.frame_start,
        swap_iq=args.swap_iq,
        offset_hz=frequency_hz("offset") or 0.0,
        carrier_hz=frequency_hz("freq"),
        assume_centred=True,
    )


def _print_frame(record: _Record, recording: Recording, as_json: bool) -> None:
    codes = record["codes"].tolist()
    if not as_json:
        found = (
            " ".join(map(str, codes)) or "-" if record["valid"] else f"invalid ({record['cause']})"
        )
        print(f"frame {record['frame']}: {found}")
        return
    gain = np.asarray(record["gain"], complex)
    columns = np.array([record["confidence"], np.abs(gain), np.angle(gain)]).round(_DECIMALS)
    print_json(
        {
            "type": "frame",
            "frame": record["frame"],
            "codes": codes,
            "valid": bool(record["valid"]),
            "cause": record["cause"],
            "start_sample": recording.file_sample(record["frame_start"]),
            **dict(zip(("confidence", "amplitude", "phase_rad"), columns.tolist(), strict=True)),
        }
    )
