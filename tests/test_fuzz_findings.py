"""The fuzzer's starting inputs and its findings. tests/fuzz.py runs the fuzzer itself."""

import warnings

import pytest

from fuzz_targets import TARGETS

FINDINGS = {}


@pytest.mark.parametrize("name", TARGETS)
def test_the_parsers_fail_only_as_they_should(name, tmp_path):
    target = TARGETS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for data in [*target.seeds, *FINDINGS.get(name, [])]:
            for end in (len(data), len(data) // 2):
                assert target.run(data[:end], tmp_path) is None
