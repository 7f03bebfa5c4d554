"""``wimaxbr base-station``: a live base station."""

import argparse

from wimaxbr.cli import _live
from wimaxbr.io.node_config import BASE_STATION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _live.add_node_arguments(parser, BASE_STATION)


def run(args: argparse.Namespace) -> int:
    config = _live.node_config(args, BASE_STATION, _live.given_settings(args, BASE_STATION))
    from wimaxbr.flowgraphs.live import LiveBaseStation

    return _live.run_node(LiveBaseStation(config), config, args.json)
