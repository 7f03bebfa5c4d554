"""The air interface as functions of arrays."""

from wimaxbr.phy.codes import br_codes
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions

__all__ = ["Profile", "br_codes", "br_positions"]
