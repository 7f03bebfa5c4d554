"""``wimaxbr base-station``: a live base station."""

import argparse

from wimaxbr.cli import live_node, options
from wimaxbr.live.node_config import BASE_STATION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_node.add_node_arguments(parser, BASE_STATION)
    options.add_gui(parser)


def run(args: argparse.Namespace) -> int:
    config = live_node.node_config(args, BASE_STATION, live_node.given_settings(args, BASE_STATION))
    from wimaxbr.flowgraphs.base_station_window import BaseStationWindow
    from wimaxbr.flowgraphs.live import LiveBaseStation

    # Before the radio opens, so that a missing screen costs nothing.
    window = (
        BaseStationWindow(f"gr-wimaxbr: {config.name or config.node}", 700) if args.gui else None
    )
    cell = LiveBaseStation(config, args.gui)
    if window is not None:
        window.show_node(cell.node)
    return live_node.run_node(cell, config, args.json, window)
