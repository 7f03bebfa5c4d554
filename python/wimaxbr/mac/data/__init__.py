"""Carrying packets: data PDUs, retransmission, scheduling, and each node's end of it all."""
