"""Fuzzes one parser: `./run python tests/fuzz.py TARGET FOLDER [LIBFUZZER_FLAGS]`.

It needs `pip install atheris`. FOLDER keeps the corpus between runs, and any input that failed.
Add such an input to tests/test_fuzz_findings.py once its fault is mended.
"""

import logging
import os
import sys
import tempfile
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import atheris

# Atheris never frees the result of a comparison, so code that compares large arrays is left out.
NUMERIC = ["wimaxbr.phy.resample", "wimaxbr.sim.propagation", "wimaxbr.io.recording.conditioning"]
with atheris.instrument_imports(["wimaxbr"], NUMERIC, enable_loader_override=False):
    from fuzz_targets import TARGETS

# A slower or larger run of one small input counts as a failure.
DEFAULT_FLAGS = ["-max_total_time=600", "-timeout=60", "-rss_limit_mb=1000", "-max_len=8192"]


def main(name, folder, *flags):
    target, corpus = TARGETS[name], Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's would reach the user's terminal.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        arguments = [
            sys.argv[0],
            str(corpus),
            f"-artifact_prefix={corpus}-",
            *DEFAULT_FLAGS,
            *flags,
        ]
        atheris.Setup(arguments, lambda data: target.run(data, Path(scratch)))
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nThe targets are {', '.join(TARGETS)}.")
    main(*sys.argv[1:])
