"""MAC messages, and the procedures of ranging, of the bandwidth request and of carrying data."""

from wimaxbr.mac.data.packets import MAX_PACKET_BYTES, Loss, Packet
from wimaxbr.mac.request_client import Outcome

__all__ = ["MAX_PACKET_BYTES", "Loss", "Outcome", "Packet"]
