"""The fuzzer's starting inputs and its findings. tests/fuzz.py runs the fuzzer itself."""

import io
import warnings

import numpy as np
import pytest

from fuzz_targets import TARGETS


def channels_of_signalling_nans():
    file, response = io.BytesIO(), np.full((1, 2, 4), 0x7F800001, np.uint32).view(np.complex64)
    np.savez(file, response=response, interval_s=0.001, spacing_hz=1e4)
    return file.getvalue()


FINDINGS = {"channels": [channels_of_signalling_nans()]}


@pytest.mark.parametrize("name", TARGETS)
def test_the_parsers_fail_only_as_they_should(name, tmp_path):
    target = TARGETS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for data in [*target.seeds, *FINDINGS.get(name, [])]:
            for end in (len(data), len(data) // 2):
                assert target.run(data[:end], tmp_path) is None
