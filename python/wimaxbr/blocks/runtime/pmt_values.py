"""Python values as PMTs and back, for tags and messages, in a fraction of `pmt.to_pmt`'s time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt


def _sequence(values: Sequence[Any]) -> Any:
    vector = pmt.make_vector(len(values), pmt.PMT_NIL)
    for index, value in enumerate(values):
        pmt.vector_set(vector, index, to_pmt(value))
    return vector


def _dictionary(values: dict[str, Any]) -> Any:
    dictionary = pmt.make_dict()
    for key, value in values.items():
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), to_pmt(value))
    return dictionary


def _array(values: np.ndarray) -> Any:
    make = {"i": pmt.init_s32vector, "f": pmt.init_f32vector, "c": pmt.init_c32vector}
    return make[values.dtype.kind](len(values), values.tolist())


_CONVERTERS: dict[type, Callable[[Any], Any]] = {
    bool: pmt.from_bool,
    int: pmt.from_long,
    float: pmt.from_double,
    str: pmt.intern,
    tuple: _sequence,
    list: _sequence,
    dict: _dictionary,
    bytes: lambda data: pmt.init_u8vector(len(data), list(data)),
    np.ndarray: _array,
    np.generic: lambda value: to_pmt(value.item()),
    type(None): lambda _: pmt.PMT_NIL,
}


def to_pmt(value: Any) -> Any:
    for kind in type(value).__mro__:
        if kind in _CONVERTERS:
            return _CONVERTERS[kind](value)
    raise TypeError(f"no PMT holds a {type(value).__name__}")


def from_pmt(value: Any) -> Any:
    """Vectors come back as tuples, and byte vectors as bytes."""
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_null(value):
        return None
    if pmt.is_vector(value):
        return tuple([from_pmt(pmt.vector_ref(value, index)) for index in range(pmt.length(value))])
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_u8vector(value):
        return bytes(pmt.u8vector_elements(value))
    return pmt.to_python(value)


def field(message: Any, key: str) -> Any:
    """One entry of a dictionary, or None."""
    return from_pmt(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL))


def has_listeners(block: Any, port: Any) -> bool:
    """Asked once a run, as wires change only while a flowgraph is locked or stopped."""
    known = block._listened_ports
    if id(port) not in known:
        known[id(port)] = not pmt.is_null(block.message_subscribers(port))
    return known[id(port)]
