"""The settings of the air interface, and the frame timing that follows from them."""

import dataclasses
import string
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from wimaxbr.errors import InputError, check_choice, check_integer, whole_as_int

FRAMES_PER_SECOND = 200
SYMBOLS_PER_FRAME = 47
OPPORTUNITY_SUBCHANNELS = 6
SLOT_SYMBOLS = 3
# Requests, periodic ranging, initial ranging (two), its guard, and a quiet symbol for the noise.
_CONTENTION_SYMBOLS = 6
_HEX_DIGITS = set(string.hexdigits)


class _Numerology(NamedTuple):
    fft_size: int
    preamble_first_position: int
    preamble_carriers: int
    preamble_series: str
    tile_permutation: tuple[int, ...]


_NUMEROLOGIES = {
    5: _Numerology(
        512,
        42,
        143,
        "66C9CB4D1C8F31D60F5795886EE02FFF6BE4",
        (11, 15, 10, 2, 12, 9, 8, 14, 16, 4, 0, 5, 13, 3, 6, 7, 1),
    ),
    10: _Numerology(
        1024,
        86,
        284,
        "A6F294537B285E1844677D133E4D53CCB1F182DE00489E53E6B6E77065C7EE7D0ADBEAF",
        # Ours, not the standard's: the powers of 2 modulo 37, less the one that is too large.
        tuple(pow(2, n, 37) - 1 for n in range(36) if pow(2, n, 37) != 36),
    ),
}


@dataclass(frozen=True)
class Profile:
    """The air interface that every node of a cell must agree on.

    An empty `preamble_series` or `tile_permutation` selects the default of the bandwidth.
    """

    bandwidth_mhz: int = 5
    downlink_symbols: int = 29
    perm_base: int = 0
    preamble_series: str = ""
    segment: int = 0
    tile_permutation: tuple[int, ...] = ()
    br_symbol: int = 0
    br_subchannel: int = 0
    br_code_count: int = 256

    def __post_init__(self) -> None:
        if self.bandwidth_mhz not in tuple(_NUMEROLOGIES):
            raise InputError(f"bandwidth_mhz is {self.bandwidth_mhz!r}; use 5 or 10")
        self._set("bandwidth_mhz", int(self.bandwidth_mhz))
        self._check_range("downlink_symbols", 26, 35)
        self._check_range("perm_base", 0, 127)
        self._check_range("segment", 0, 2)
        self._check_range("br_code_count", 1, 256)
        self._check_range("br_symbol", 0, self.uplink_symbols - _CONTENTION_SYMBOLS - SLOT_SYMBOLS)
        self._check_range("br_subchannel", 0, self.subchannels - OPPORTUNITY_SUBCHANNELS)
        self._check_series()
        self._check_permutation()

    def __str__(self) -> str:
        """Short enough for a block on Companion's canvas: only what is not the default."""
        default = Profile(self.bandwidth_mhz).to_dict()
        own = [f"{key} {value}" for key, value in self.to_dict().items() if value != default[key]]
        return ", ".join([f"{self.bandwidth_mhz} MHz", *own])

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Tables are looked up by profile dozens of times a frame. No text, so that it pickles."""
        return hash((self.bandwidth_mhz, self.perm_base, self.segment, self.br_subchannel))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_range(self, name: str, lowest: int, highest: int) -> None:
        self._set(name, check_integer(name, whole_as_int(getattr(self, name)), lowest, highest))

    def _check_series(self) -> None:
        default = self._numerology.preamble_series
        series = default if self.preamble_series == "" else self.preamble_series
        if not isinstance(series, str) or len(series) != len(default) or set(series) - _HEX_DIGITS:
            raise InputError(
                f"preamble_series is {series!r}; at {self.bandwidth_mhz} MHz give "
                f"{len(default)} hexadecimal digits as text"
            )
        self._set("preamble_series", series.upper())

    def _check_permutation(self) -> None:
        given = self.tile_permutation
        whole = isinstance(given, list | tuple) and all(type(entry) is int for entry in given)
        if not whole or (given and sorted(given) != list(range(self.subchannels))):
            raise InputError(
                f"tile_permutation is {given!r}; at {self.bandwidth_mhz} MHz list each of "
                f"0 to {self.subchannels - 1} once"
            )
        self._set("tile_permutation", tuple(given) or self._numerology.tile_permutation)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> "Profile":
        names = [field.name for field in dataclasses.fields(cls)]
        for key in settings:
            check_choice("the profile key", key, names)
        return cls(**settings)

    def to_dict(self) -> dict[str, Any]:
        return {**dataclasses.asdict(self), "tile_permutation": list(self.tile_permutation)}

    @cached_property
    def _numerology(self) -> _Numerology:
        return _NUMEROLOGIES[self.bandwidth_mhz]

    @cached_property
    def fft_size(self) -> int:
        return self._numerology.fft_size

    @cached_property
    def sample_rate_hz(self) -> int:
        return 1_120_000 * self.bandwidth_mhz

    @cached_property
    def carrier_spacing_hz(self) -> float:
        return self.sample_rate_hz / self.fft_size

    @cached_property
    def prefix_samples(self) -> int:
        return self.fft_size // 8

    @cached_property
    def symbol_samples(self) -> int:
        return self.fft_size + self.prefix_samples

    @cached_property
    def frame_samples(self) -> int:
        return self.sample_rate_hz // FRAMES_PER_SECOND

    @cached_property
    def uplink_symbols(self) -> int:
        return SYMBOLS_PER_FRAME - self.downlink_symbols

    @cached_property
    def uplink_start_samples(self) -> int:
        """Where the prefix of uplink symbol 0 starts in the frame."""
        transmit_gap_samples = 592 * self.fft_size // 512
        return self.downlink_symbols * self.symbol_samples + transmit_gap_samples

    @cached_property
    def br_start_samples(self) -> int:
        """Where the prefix of the request symbol starts in the frame."""
        return self.uplink_start_samples + self.br_symbol * self.symbol_samples

    @cached_property
    def subchannels(self) -> int:
        return len(self._numerology.tile_permutation)

    @cached_property
    def preamble_positions(self) -> range:
        """The preamble's carriers, counted from the lowest FFT bin. One may be DC."""
        first = self._numerology.preamble_first_position + self.segment
        return range(first, first + 3 * self._numerology.preamble_carriers, 3)

    @cached_property
    def ranging_subchannel(self) -> int:
        """The first of the six subchannels of both ranging regions, clear of the requests."""
        fits_below = self.br_subchannel >= OPPORTUNITY_SUBCHANNELS
        return 0 if fits_below else self.br_subchannel + OPPORTUNITY_SUBCHANNELS

    @cached_property
    def periodic_ranging_symbol(self) -> int:
        return self.br_symbol + 1

    @cached_property
    def initial_ranging_symbol(self) -> int:
        return self.br_symbol + 2

    @cached_property
    def quiet_symbol(self) -> int:
        return self.br_symbol + _CONTENTION_SYMBOLS - 1

    @cached_property
    def first_slot_symbol(self) -> int:
        return self.br_symbol + _CONTENTION_SYMBOLS

    @cached_property
    def uplink_slots(self) -> int:
        """How many slots (one subchannel for three symbols) a frame can allocate."""
        return (self.uplink_symbols - self.first_slot_symbol) // SLOT_SYMBOLS * self.subchannels
