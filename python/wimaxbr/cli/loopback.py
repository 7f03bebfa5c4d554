"""``wimaxbr loopback``: a whole simulated cell."""

import argparse
from typing import Any

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, print_table, progress_bar, warn
from wimaxbr.errors import InputError, check_integer
from wimaxbr.mac.data.packets import MAX_PACKET_BYTES
from wimaxbr.sim.traffic import DEFAULT_PACKET_BYTES, TRAFFIC_MODELS

_DEFAULT_FRAMES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--stations", type=int, default=40, metavar="N", help="default: %(default)s"
    )
    parser.add_argument(
        "--frames",
        type=int,
        metavar="N",
        help=f"5 ms frames to score after ranging (default: {_DEFAULT_FRAMES}; a burst runs until "
        "it is served)",
    )
    parser.add_argument(
        "--traffic",
        choices=TRAFFIC_MODELS,
        help="poisson (the default): at --rate; saturated (with --gui): a code from "
        "every station in every frame; burst: one request from each, all at once; "
        "packets: data, at --rate",
    )
    parser.add_argument(
        "--rate",
        type=float,
        default=5.0,
        metavar="HZ",
        help="requests or packets a second from each station (default: %(default)s)",
    )
    parser.add_argument(
        "--packet-bytes",
        type=int,
        metavar="N",
        help=f"for --traffic packets: 1 to {MAX_PACKET_BYTES} (default: {DEFAULT_PACKET_BYTES})",
    )
    options.add_detector(parser)
    options.add_pre_equaliser(parser)
    options.add_scenario(parser)
    parser.add_argument(
        "--snr",
        type=float,
        default=14.0,
        metavar="DB",
        help="SNR per code and carrier at the base station (default: %(default)s)",
    )
    parser.add_argument(
        "--latency-ms",
        type=float,
        default=0.0,
        metavar="MS",
        help="the stations' radio latency; from 3 the preamble is a frame old (default: 0)",
    )
    parser.add_argument(
        "--backoff",
        type=int,
        nargs=2,
        default=(2, 6),
        metavar=("START", "END"),
        help="the backoff window grows from 2^START to 2^END frames (default: 2 6)",
    )
    parser.add_argument(
        "--collision-slots",
        type=int,
        default=1,
        metavar="N",
        help="offer up to N slots to a code that seems to have two senders (default: 1)",
    )
    parser.add_argument("--record", metavar="PATH", help="save the scored frames as SigMF")
    parser.add_argument(
        "--pcap", metavar="PATH", help="save the MAC messages and data for Wireshark"
    )
    options.add_gui(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from wimaxbr.blocks import run_flowgraph
    from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
    from wimaxbr.flowgraphs.loopback_window import LoopbackWindow

    args.traffic = args.traffic or ("saturated" if args.gui else "poisson")
    if args.frames is None:
        frames = 0 if args.traffic == "burst" or args.gui else _DEFAULT_FRAMES
    else:
        frames = check_integer("--frames", args.frames, 1, 10**9)
    phase = args.phase or ("free" if args.clocks == "free" else "locked")
    if phase == "locked" and args.clocks == "free":
        warn("with free clocks each code has its own phase, so --phase locked will miss most")
    settings = LoopbackSettings(
        stations=args.stations,
        frames=frames,
        detector=args.detector,
        phase=phase,
        traffic=args.traffic,
        rate_hz=args.rate,
        pre_equaliser=args.pre_equaliser,
        latency_s=args.latency_ms / 1000,
        target_snr_db=args.snr,
        backoff=tuple(args.backoff),
        collision_slots=args.collision_slots,
        record_path=args.record or "",
        pcap_path=args.pcap or "",
        displayed=args.gui,
        packet_bytes=_packet_bytes(args),
    )
    cell = Loopback(options.scenario(args), settings)
    if args.json:
        cell.scorer.on_frame = print_json

    with progress_bar() as progress:
        task = progress.add_task("")

        def poll() -> None:
            progress.update(task, **_status(cell.summary(), args.stations, frames))

        if args.gui:
            window = LoopbackWindow(cell, settings)
            interrupted = window.run(
                cell, poll, lambda: _status_line(window.summary(), args.stations)
            )
        else:
            interrupted = run_flowgraph(cell, poll)
    summary = {
        **cell.summary(),
        "detector": args.detector,
        "phase": phase,
        "interrupted": interrupted,
    }
    if summary["ranging_time_s"] is None and summary["frames"]:
        warn("not every station was ranged within 10 s; the others' requests count as deferred")
    if args.json:
        print_json(summary)
    else:
        _print_summary(summary, args)
    return 0


def _packet_bytes(args: argparse.Namespace) -> int:
    if args.packet_bytes is None:
        return DEFAULT_PACKET_BYTES
    if args.traffic != "packets":
        raise InputError("--packet-bytes has no effect on this traffic; add --traffic packets")
    return check_integer("--packet-bytes", args.packet_bytes, 1, MAX_PACKET_BYTES)


def _status(summary: dict[str, Any], stations: int, frames: int) -> dict[str, Any]:
    if not summary["frames"]:
        return {"description": "ranged", "completed": summary["ranged"], "total": stations}
    counts = "  ".join(f"{name} {summary[name]}" for name in ("sent", "missed", "false"))
    if "packets" in summary:
        counts += f"  delivered {summary['packets']['delivered']}"
    else:
        counts += f"  granted {summary['granted']}"
    return {"description": counts, "completed": summary["frames"], "total": frames or None}


def _status_line(summary: dict[str, Any], stations: int) -> str:
    status = _status(summary, stations, 0)
    unit = "frames" if summary["frames"] else f"of {stations} stations"
    return f"Simulated. {status['completed']} {unit}: {status['description']}"


def _print_summary(summary: dict[str, Any], args: argparse.Namespace) -> None:
    def share(count: int, whole: int) -> str:
        return f"{count / whole:.2%}" if whole else ""

    def per_frame(count: int) -> str:
        return f"{count / summary['frames']:.3g} a frame" if summary["frames"] else ""

    print(
        f"{args.stations} simulated stations, {args.clocks} clocks, {args.traffic} traffic, "
        f"{args.detector} ({summary['phase']})"
        + (", interrupted" if summary["interrupted"] else "")
    )
    if summary["ranging_time_s"] is not None:
        print(f"All ranged after {summary['ranging_time_s']:.2f} s.")
    if packets := summary.get("packets"):
        work, total, delay_name, delays_ms = "packets", packets["sent"], "Packet", "packet_delay_ms"
        parts = {name: packets[name] for name in ("delivered", "lost", "pending", "corrupt")}
    else:
        work, total, delay_name, delays_ms = "requests", summary["requests"], "Access", "delay_ms"
        parts = {name: summary[name] for name in ("granted", "failed", "pending", "deferred")}
    rows = [
        ("codes sent", summary["sent"], per_frame(summary["sent"])),
        ("  missed", summary["missed"], share(summary["missed"], summary["sent"])),
        ("  false", summary["false"], per_frame(summary["false"])),
        ("  collisions", summary["collisions"], per_frame(summary["collisions"])),
        (work, total, per_frame(total)),
        *((f"  {name}", count, share(count, total)) for name, count in parts.items()),
    ]
    print_table((f"in {summary['frames']} frames", "count", "rate"), rows)
    if summary[delays_ms]["max"] is not None:
        delays = ", ".join(f"{name} {value:g} ms" for name, value in summary[delays_ms].items())
        print(f"{delay_name} delay: {delays}.")
    if packets:
        print(f"Goodput: {summary['goodput_bit_per_s'] / 1000:.1f} kbit/s.")
