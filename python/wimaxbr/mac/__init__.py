"""MAC messages, and the procedures of ranging and of the bandwidth request."""

from wimaxbr.mac.request_client import Outcome

__all__ = ["Outcome"]
