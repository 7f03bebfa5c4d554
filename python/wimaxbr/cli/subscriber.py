"""``wimaxbr subscriber``: a live subscriber."""

import argparse

from wimaxbr.cli import live_node
from wimaxbr.live.node_config import SUBSCRIBER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_node.add_node_arguments(parser, SUBSCRIBER)


def run(args: argparse.Namespace) -> int:
    config = live_node.node_config(args, SUBSCRIBER, live_node.given_settings(args, SUBSCRIBER))
    from wimaxbr.flowgraphs.live import LiveSubscriber

    return live_node.run_node(LiveSubscriber(config), config, args.json)
