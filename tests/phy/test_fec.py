import pytest

from peers import lost_blocks


def test_our_decoder_loses_a_third_as_many_headers_as_gr_fec():
    ours, theirs = lost_blocks(bit_count=48, eb_n0_db=2, count=4000)
    assert ours / 4000 == pytest.approx(0.035, abs=0.009)
    assert ours < 0.45 * theirs
    assert theirs < 0.2 * 4000  # The peer is set up for the same code.
