import numpy as np
import pytest

from wimaxbr import InputError
from wimaxbr.phy import br_codes


def as_hex(code):
    return np.packbits(code < 0).tobytes().hex().upper()


def test_the_standards_vector():
    codes = br_codes(perm_base=0, count=256)
    assert codes.shape == (144, 256)
    assert as_hex(codes[:, 0]) == "3047155E5D6055DB34E12E529FBECB9DA421"
    assert as_hex(codes[:, 1]) == "E6B9C37CDCF5F64275DCE8BDA02EA58B4E4B"


def test_all_codes_differ():
    assert np.unique(br_codes(77, 1024), axis=1).shape == (144, 1024)


@pytest.mark.parametrize(("perm_base", "count"), [(-1, 8), (128, 8), (0, 0), (0, 1025), (0.5, 8)])
def test_bad_arguments_are_refused(perm_base, count):
    with pytest.raises(InputError, match="use a whole number"):
        br_codes(perm_base, count)
