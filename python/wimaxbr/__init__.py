"""Multiuser detection of WiMAX bandwidth requests.

The public interface is what each subpackage lists in ``__all__``. All else is private.
"""

from wimaxbr.errors import InputError, RunError

__version__ = "0.1.0"
__all__ = ["InputError", "RunError", "__version__"]
