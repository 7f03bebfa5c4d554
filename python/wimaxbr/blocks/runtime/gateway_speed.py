"""Takes two fixed costs out of GNU Radio's calls into Python blocks.

Together they cost a base station about as much as its detector does.
"""

import ctypes
import threading
from types import SimpleNamespace

import numpy as np
from gnuradio.gr import gateway


class _ThreadMark(threading.local):
    is_kept = False


_thread = _ThreadMark()


def keep_thread_state() -> None:
    """A scheduler thread gets a new Python thread state for every call, unless one is held."""
    if not _thread.is_kept:
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.is_kept = True


def _pointer_to_ndarray(addr: int, dtype: np.dtype, nitems: int) -> np.ndarray:
    """Gives the same array as GNU Radio's, which defines a class for every port in every call."""
    interface = {
        "data": (int(addr), False),
        "typestr": dtype.base.str,
        "shape": (nitems, *dtype.shape),
        "version": 3,
    }
    return np.asarray(SimpleNamespace(__array_interface__=interface)).view(dtype.base)


gateway.pointer_to_ndarray = _pointer_to_ndarray
