"""``wimaxbr doctor``: checks the install. It needs only the standard library."""

import argparse
import json
import textwrap

from wimaxbr.install.doctor import all_checks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radio", metavar="ARGS", help="also have UHD search for this radio, such as type=b200"
    )
    parser.add_argument("--json", action="store_true", help="write JSON Lines to standard output")


def run(args: argparse.Namespace) -> int:
    problems = 0
    for check in all_checks(args.radio):
        problems += check.status == "fail"
        if args.json:
            print(json.dumps({"type": "check", **check._asdict()}), flush=True)
            continue
        print(f"{check.status:5}{check.name:15}{check.found}", flush=True)
        if check.fix:
            print(textwrap.indent(f"fix: {check.fix}", " " * 20))
    if args.json:
        print(json.dumps({"type": "summary", "problems": problems}))
    else:
        print(f"{problems} to fix." if problems else "Nothing to fix.")
    return 1 if problems else 0
