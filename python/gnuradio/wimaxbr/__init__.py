"""The blocks of gr-wimaxbr, where GNU Radio users expect them."""

from wimaxbr.blocks import *  # noqa: F403
from wimaxbr.blocks import __all__ as __all__
