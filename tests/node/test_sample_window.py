import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr.node.sample_window import ChunkWindow, SampleWindow
from wimaxbr.phy import Profile

STREAM = np.arange(2**22).astype(np.complex64)
KEPT = 63_000


@pytest.mark.parametrize("kind", [SampleWindow, ChunkWindow])
@given(st.lists(st.integers(0, 200_000), max_size=20), st.integers(0, 2**32), st.booleans())
def test_reads_give_the_stream_however_it_is_lent(kind, sizes, seed, hinted):
    window, rng, oldest = kind(Profile()), np.random.default_rng(seed), 0
    for size in sizes:
        lent = STREAM[window.end_sample :][:size].copy()
        window.borrow(lent)
        for count in np.diff([0, *sorted(rng.integers(size + 1, size=2)), size]):
            window.advance(count)
            end = window.end_sample
            spans = np.sort(rng.integers(max(end - KEPT, oldest), end + 1, (3, 2)))
            views = [window.read(first, last - first) for first, last in spans]
            for view, (first, last) in zip(views, spans, strict=True):
                assert np.array_equal(view, STREAM[first:last])
            assert window.read(end - 1, 2) is None
            assert window.read(end - KEPT - 1, 2) is None
        oldest = max(oldest, end - 5000) * hinted
        window.settle(oldest if hinted else None)
        if kind is SampleWindow:
            lent[:] = np.nan  # The lender uses its buffer again.
