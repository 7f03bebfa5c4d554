"""The type, the rate and the tuning that recorders put in a file's name."""

import re
from pathlib import Path
from typing import NamedTuple

from wimaxbr.io.recording.formats.packing import PACKED_SUFFIXES
from wimaxbr.io.recording.stored.sample_format import names_a_format
from wimaxbr.io.units import parse_frequency_hz

_NUMBER = r"\d{1,12}(?:\.\d{1,12})?(?:e\+?\d\d?)?"
_START, _END = r"(?<![a-z\d.])", r"(?![a-z\d])"
_CONVENTIONS = [
    rf"gqrx_\d+_\d+_(?P<frequency>{_NUMBER})_(?P<rate>{_NUMBER})_(?P<type>fc){_END}",
    rf"sigdigger_(?:\d+_\d+Z_)?(?P<rate>{_NUMBER})_(?P<frequency>{_NUMBER})_(?P<type>float)32_iq",
    rf"-f(?P<frequency>{_NUMBER})-s(?P<rate>{_NUMBER})-t",  # osmocom_fft
    rf"_(?P<frequency>{_NUMBER}M)_(?P<rate>{_NUMBER}k){_END}",  # rtl_433
    rf"_c(?P<frequency>{_NUMBER}[kMG])_s(?P<rate>{_NUMBER}[kM]){_END}",
    # SDR#, HDSDR, SDR++, SatDump and Universal Radio Hacker write the units.
    rf"{_START}(?P<rate>{_NUMBER}[kM]?)sps{_END}",
    rf"{_START}(?P<frequency>{_NUMBER}[kMG]?)Hz{_END}",
]
_URH_DECIMAL_MARK = re.compile(r"(-\d+)[_,](\d+[kMG](?:Hz|Sps))")
_SUFFIX_TYPES = {"fc": "cf32", "f32": "cf32", "s16": "ci16", "s8": "ci8", "u8": "cu8"}
_LOWEST_TUNING_HZ = 5e7  # A smaller figure in a name is a bandwidth.


class NamedSettings(NamedTuple):
    datatype: str | None
    rate_hz: float | None
    frequency_hz: float | None


def settings_in_name(name: str) -> NamedSettings:
    suffixes = [
        suffix[1:] for suffix in Path(name.lower()).suffixes if suffix not in PACKED_SUFFIXES
    ]
    types, rates_hz, tunings_hz = suffixes[-1:], [], []
    for convention in _CONVENTIONS:
        for match in re.finditer(convention, _URH_DECIMAL_MARK.sub(r"\1.\2", name), re.I):
            fields = match.groupdict()
            types.append(fields.get("type", ""))
            rates_hz.append(parse_frequency_hz(fields.get("rate", 0)))
            tunings_hz.append(parse_frequency_hz(fields.get("frequency", 0)))
    types = [_SUFFIX_TYPES.get(text.lower(), text) for text in types]
    return NamedSettings(
        next((text for text in types if names_a_format(text)), None),
        next(filter(None, rates_hz), None),
        next((tuning_hz for tuning_hz in tunings_hz if tuning_hz >= _LOWEST_TUNING_HZ), None),
    )
