"""UHD's device arguments: checks them, and completes those of the simulated USRP and an E3xx."""

import math
from collections.abc import Callable

from wimaxbr.errors import InputError, check_choice, check_integer, check_number
from wimaxbr.live.air.protocol import DEFAULT_AIR, FLAW_LIMITS, from_text, to_text
from wimaxbr.live.sockets import checked_address

SIMULATED_TYPE = "wimaxbr_sim"
# The simulated USRP's arguments, which gr-wimaxbr/usrp/ reads and docs/hardware.md explains.
_SIMULATED_TEXTS = ("type", "name", "role", "air", "model")
_SIMULATED_NUMBERS = {"master_clock_rate": (220e3, 250e6), **FLAW_LIMITS}
_SIMULATED_INTEGERS = {"packet_samples": (16, 65_536), "gps_locked": (0, 1), "exact_clock": (0, 1)}
_FASTEST_AD9361_CLOCK_HZ = 61.44e6  # The converter of the B2xx and E3xx, with one channel.


def is_simulated(device: str) -> bool:
    return from_text(device).get("type") == SIMULATED_TYPE


def device_arguments(device: str, node: str, air: str = "") -> str:
    """What to give UHD. Empty arguments are refused, as UHD would take any radio that it finds."""
    fields = from_text(device)
    if not fields or not all(fields) or not any(fields.values()):
        raise InputError(
            f"the device is {device!r}; give UHD's arguments, such as serial=31A5C2F, "
            f"addr=192.168.10.2 or type={SIMULATED_TYPE}"
        )
    if not is_simulated(device):
        if air or "wimaxbr" in device.lower() or "air" in fields:
            raise InputError(
                f"the device {device!r} would be a real radio; for the simulated air, write "
                f"type={SIMULATED_TYPE},name=NAME"
            )
        return device
    for key, text in fields.items():
        _check_simulated(key, text)
    address = checked_address(fields.get("air") or air or DEFAULT_AIR)
    return to_text({"name": node, "role": node, **fields, "air": address})


def _check_simulated(key: str, text: str) -> None:
    known = (*_SIMULATED_TEXTS, *_SIMULATED_NUMBERS, *_SIMULATED_INTEGERS)
    check_choice("the simulated USRP's argument", key, known)
    if key in _SIMULATED_INTEGERS:
        check_integer(key, int(text) if text.isdecimal() else text, *_SIMULATED_INTEGERS[key])
    elif key in _SIMULATED_NUMBERS:
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"{key} is {text!r}; give a number, such as 3 or 44.8e6") from None
        check_number(key, number, *_SIMULATED_NUMBERS[key])


def with_master_clock(arguments: str, rate_hz: float, find: Callable[[str], list[str]]) -> str:
    """Gives an E3xx the master clock that a B2xx would pick: the rate times a power of two.

    An E3xx would keep its 16 MHz, from which no rate that we can use follows. `find` gives the
    addresses of the radios that match the arguments, and is asked only if they name no type.
    """
    fields = from_text(arguments)
    if "master_clock_rate" in fields or rate_hz > _FASTEST_AD9361_CLOCK_HZ:
        return arguments
    if fields.get("type", "mpm") in ("mpm", SIMULATED_TYPE):  # "mpm" is any radio that runs Linux.
        fields = from_text(next(iter(find(arguments)), ""))
    if fields.get("type") != "e3xx" and not fields.get("product", "").startswith("e3"):
        return arguments
    clock_hz = rate_hz * 2 ** math.floor(math.log2(_FASTEST_AD9361_CLOCK_HZ / rate_hz))
    return f"{arguments},master_clock_rate={clock_hz!r}"
