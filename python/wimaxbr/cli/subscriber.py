"""``wimaxbr subscriber``: a live subscriber."""

import argparse

from wimaxbr.cli import _live
from wimaxbr.io.node_config import SUBSCRIBER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _live.add_node_arguments(parser, SUBSCRIBER)


def run(args: argparse.Namespace) -> int:
    config = _live.node_config(args, SUBSCRIBER, _live.given_settings(args, SUBSCRIBER))
    from wimaxbr.flowgraphs.live import LiveSubscriber

    return _live.run_node(LiveSubscriber(config), config, args.json)
