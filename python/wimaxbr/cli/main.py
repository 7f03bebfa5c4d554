"""Picks the command, and turns errors into messages and exit statuses."""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from wimaxbr import InputError, RunError, __version__
from wimaxbr.cli.home import use_any_home
from wimaxbr.cli.tuning.process import tuned_process
from wimaxbr.errors import printable

# Each command is a module here with add_arguments(parser) and run(args) -> exit status.
_COMMANDS = {
    "loopback": "simulate a whole cell in one flowgraph",
    "detect": "run the base station's receiver on a recording",
    "generate": "write a test waveform, with the codes that are in it",
    "base-station": "run a live base station",
    "subscriber": "run a live subscriber station",
    "control": "ask or change a running node",
    "air": "serve the simulated air to other processes",
    "ota-test": "test the link between two radios",
    "sweep": "measure error rates of detectors",
    "reproduce": "draw the paper's figures",
    "bench": "measure speed and memory",
    "doctor": "check the install and print the fix",
}
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


class _Warnings(logging.Handler):
    """Shows what the library logs as the command's own warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        sys.stderr.write(f"wimaxbr: warning: {printable(record.getMessage())}\n")


_WARNINGS = _Warnings(logging.WARNING)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="wimaxbr", description="Multiuser detection of WiMAX bandwidth requests.")
    parser.add_argument("--version", action="version", version=f"wimaxbr {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if name in argv[:1]:  # Importing every command would slow each one's start.
            module = importlib.import_module(f"wimaxbr.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv or ["--help"])


def _fail(message: object, status: int) -> int:
    # In one write, or UHD's log can land in the line.
    sys.stderr.write(f"wimaxbr: {printable(message)}\n")
    return status


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, so BLAS threads only fight GNU Radio's for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")  # Standard output is for results.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("wimaxbr").addHandler(_WARNINGS)
    try:
        use_any_home()
        args = _parse(sys.argv[1:] if argv is None else argv)
        with tuned_process():
            return int(args.run(args))
    except InputError as error:
        return _fail(error, 2)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Keep the flush at exit from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (RunError, OSError) as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("out of memory; close other programs, or raise this one's limit", 1)
    except ImportError as error:
        package = str(error.name).partition(".")[0]
        needed = "GNU Radio 3.10" if package in ("gnuradio", "pmt") else error.name or "a module"
        return _fail(
            f"this command needs {needed}, which this Python cannot import ({error}); "
            "run `wimaxbr doctor` for the fix",
            1,
        )
