"""The paper's correlation-based multiuser detector (CMUD): its decoders and its theory."""
