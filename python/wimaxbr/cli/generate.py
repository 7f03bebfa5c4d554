"""``wimaxbr generate``: a test waveform for a signal generator or another receiver."""

import argparse

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, progress_bar, say
from wimaxbr.errors import InputError, check_number
from wimaxbr.evaluate.sweep.stations import Conditions
from wimaxbr.evaluate.waveform import Waveform, write_waveform
from wimaxbr.io import RecordingWriter
from wimaxbr.io.typed import typed_path
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.phy import Profile
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS, PREDICTIVE

# The flags that --clean has no use for, with their defaults.
_CHANNEL_DEFAULTS = {
    "snr": 14.0,
    "pre_equaliser": PREDICTIVE,
    "preamble_snr": 30.0,
    "latency_ms": 0.0,
    "speed": 0.5,
    "mobility": None,
    "channels": None,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("stem", metavar="STEM", help="writes STEM.sigmf-meta and STEM.sigmf-data")
    add_codes = parser.add_mutually_exclusive_group().add_argument
    add_codes("--codes", nargs="+", action="extend", metavar="K", help="the codes of every frame")
    add_codes(
        "--stations",
        type=int,
        metavar="N",
        help="in place of --codes: so many random codes in each frame (default: 8)",
    )
    add("--frames", type=int, default=200, metavar="N", help="of 5 ms (default: %(default)s)")
    add("--clean", action="store_true", help="every code at gain +1, with no channel or noise")
    add("--freq", default="2.3G", metavar="HZ", help="for the metadata (default: %(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    options.add_profile(parser)
    options.add_json(parser)

    channel = parser.add_argument_group("the channels, without --clean")
    for name, unit, meaning in (
        ("snr", "DB", "SNR per code and carrier"),
        ("preamble_snr", "DB", "mean SNR per preamble carrier at a station"),
        ("latency_ms", "MS", "the stations' radio latency"),
    ):
        text = f"{meaning} (default: {_CHANNEL_DEFAULTS[name]:g})"
        channel.add_argument(options.flag_of(name), type=float, metavar=unit, help=text)
    channel.add_argument("--pre-equaliser", choices=PRE_EQUALISERS, help=f"default: {PREDICTIVE}")
    add = channel.add_mutually_exclusive_group().add_argument
    add("--speed", type=float, metavar="M_PER_S", help="of every station (default: 0.5)")
    add("--mobility", choices=["paper"], help="pedestrians at 0 to 5 m/s and vehicles at 5 to 20")
    add("--channels", metavar="FILE.npz", help="measured channels, in place of the ITU's")


def _codes(args: argparse.Namespace) -> list[int] | int:
    if args.codes is None:
        return 8 if args.stations is None else args.stations
    try:
        return [int(word) for word in " ".join(args.codes).replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"--codes has {' '.join(args.codes)!r}; give whole numbers, and the file's name before "
            "the flag"
        ) from None


def _waveform(args: argparse.Namespace) -> Waveform:
    profile, conditions = options.given_profile(args) or Profile(), None
    for name, default in _CHANNEL_DEFAULTS.items():
        if getattr(args, name) is None:
            setattr(args, name, default)
        elif args.clean:
            raise InputError(f"--clean has no channel or noise; leave out {options.flag_of(name)}")
    if not args.clean:
        conditions = Conditions(
            profile,
            args.pre_equaliser,
            check_number("--preamble-snr", args.preamble_snr, -20, 80),
            check_number("--latency-ms", args.latency_ms, 0, 35),
            None if args.mobility else check_number("--speed", args.speed, 0, 100),
            channels=args.channels and str(typed_path(args.channels)),
        )
    return Waveform(profile, _codes(args), args.frames, conditions, args.snr, args.seed)


def run(args: argparse.Namespace) -> int:
    waveform, carrier_hz = _waveform(args), parse_frequency_hz(args.freq, "--freq")
    description = "A clean test waveform" if args.clean else "A test waveform, through channels"
    writer = RecordingWriter(
        args.stem, waveform.profile, carrier_hz, description, keep_until_written=True
    )
    counts, interrupted = [], False
    with writer, progress_bar() as progress:
        task = progress.add_task("frames", total=waveform.frames)

        def on_frame(frame: int, sent: list[int]) -> None:
            counts.append(len(sent))
            progress.advance(task)
            if args.json:
                print_json({"type": "frame", "frame": frame, "sent_codes": sent})

        try:
            write_waveform(writer, waveform, on_frame)
        except KeyboardInterrupt:
            interrupted = True
    rate_hz = waveform.profile.sample_rate_hz
    if args.json:
        paths = {"meta": str(writer.meta_path), "data": str(writer.data_path)}
        totals = {"frames": len(counts), "sent": sum(counts), "sample_rate_hz": rate_hz}
        print_json({"type": "summary", **totals, **paths, "interrupted": interrupted})
    else:
        say(
            f"Wrote {sum(counts)} codes in {len(counts)} frames to {writer.data_path}, as cf32 at "
            f"{rate_hz / 1e6:g} MS/s{', interrupted' * interrupted}. {writer.meta_path} lists them."
        )
    return 0
