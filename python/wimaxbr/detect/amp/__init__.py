"""`amp`: generalised approximate message passing, which learns load and noise from the symbol.

reference.py states the model and the iteration. noise.py is the iteration's step on the carriers,
and prior.py its step on the codes.
"""
