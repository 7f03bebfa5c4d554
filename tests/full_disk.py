"""Stands in for a full disk."""

import contextlib
import resource


@contextlib.contextmanager
def file_size_limit(size_bytes):
    """Writes beyond this size are cut short and then fail, as when space runs out."""
    previous = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, previous[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, previous)
