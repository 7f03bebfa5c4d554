"""Multiuser detection of WiMAX bandwidth requests.

Each subpackage lists its public names in ``__all__``. docs/python.md has the whole rule.
"""

from wimaxbr.errors import InputError, RunError

__version__ = "0.1.0"
__all__ = ["InputError", "RunError", "__version__"]
