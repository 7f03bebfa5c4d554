"""Frequencies as people type them."""

import math
import numbers
import re

from wimaxbr.errors import InputError

_FREQUENCY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?\s*([kmg]?)(?:hz|s/s|sps)?", re.IGNORECASE
)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}


def parse_frequency_hz(value: object, name: str = "the frequency") -> float:
    """Reads a number, or text such as `2.3e9`, `2.3G`, `2300MHz` or `5.6 MS/s`. `m` is mega."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    text = str(value) if is_number or isinstance(value, str) else ""
    match = _FREQUENCY.fullmatch(text.strip().replace("_", "").replace("\N{MINUS SIGN}", "-"))
    if match:
        digits, exponent, prefix = match.groups()
        # Scaling in the exponent rounds once, so 2.3G is exactly 2.3e9.
        frequency_hz = float(f"{digits}e{int(exponent or 0) + _EXPONENTS[prefix.lower()]}")
        if math.isfinite(frequency_hz):
            return frequency_hz
    raise InputError(f"{name} is {value!r}; write it like 2.3e9, 2.3G or 2300MHz")
