"""Holds the kernels of the MAC's records to their references."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr import _mac_kernels
from wimaxbr.mac import ul_map
from wimaxbr.mac.elements import ElementCodecReference, Layout, header_check_reference
from wimaxbr.mac.messages import BandwidthRequest, read_requests

KERNEL, REFERENCE = ul_map._IES, ElementCodecReference(ul_map._IE_LAYOUTS, ul_map._UIUC_NIBBLE)
ELEMENTS = st.one_of(
    st.builds(layout.kind, *(st.integers(0, 2**width - 1) for _, width in layout.fields))
    for group in ul_map._IE_LAYOUTS
    for layout in group
)


@given(st.lists(ELEMENTS, max_size=6), st.binary(max_size=20), st.integers(0, 9))
def test_elements_with_any_bytes_after_them(elements, rest, lost_bytes):
    data = KERNEL.pack(elements)
    assert data == REFERENCE.pack(elements)
    data = data[: max(len(data) - lost_bytes, 0)] + rest
    # The text tells a bool from a number, and one kind of tuple from another.
    assert repr(KERNEL.unpack(data)) == repr(REFERENCE.unpack(data))


@pytest.mark.parametrize("slots", [-1, 1024, 2**64, np.int16(-3)])
def test_a_value_that_does_not_fit_is_handed_back(slots):
    elements = [ul_map.DataGrant(np.uint8(200), 5), ul_map.DataGrant(1, slots)]
    assert KERNEL.pack(elements) == REFERENCE.pack(elements) == (elements[1],)


@pytest.mark.parametrize("layout", [Layout(list, [1], 8, []), Layout(tuple, [1], 8, [(30, 3)])])
def test_a_layout_that_cannot_be_is_refused(layout):
    with pytest.raises(ValueError, match="15 nibbles"):
        _mac_kernels.ElementCodec(([layout],), 0)


@given(st.binary(max_size=8))
def test_the_header_check(data):
    assert _mac_kernels.header_check(data) == header_check_reference(data)


def test_equal_requests_in_one_frame_are_each_read():
    request = BandwidthRequest(7, 600)
    header = request.to_bytes()
    assert read_requests([header, header[:5] + b"?", header]) == [(request, header)] * 2
