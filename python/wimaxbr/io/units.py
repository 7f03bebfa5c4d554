"""Frequencies as people type them."""

import math
import numbers
import re

from wimaxbr.errors import InputError, shown
from wimaxbr.io.typed import comma_hint, ungrouped

_FREQUENCY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?\s*([kmg]?)(?:hz|s/s|sps)?", re.IGNORECASE
)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_HIGHEST_HZ = 1e300
_LONGEST_TEXT = 100


def parse_frequency_hz(value: object, name: str = "the frequency") -> float:
    """Reads a number, or text such as `2.3e9`, `2.3G`, `2300MHz` or `5.6 MS/s`. `m` is mega."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    text = value if isinstance(value, str) else ""
    if is_number and abs(value) < _HIGHEST_HZ:  # type: ignore[arg-type]
        text = str(value)
    match = _FREQUENCY.fullmatch(ungrouped(text)) if len(text) <= _LONGEST_TEXT else None
    if match:
        digits, exponent, prefix = match.groups()
        # Scaling in the exponent rounds once, so 2.3G is exactly 2.3e9.
        frequency_hz = float(f"{digits}e{int(exponent or 0) + _EXPONENTS[prefix.lower()]}")
        if math.isfinite(frequency_hz):
            return frequency_hz
    hints = filter(None, [comma_hint(value), "write it like 2.3e9, 2.3G or 2300MHz"])
    raise InputError(f"{name} is {shown(value)}; {'; '.join(hints)}")
