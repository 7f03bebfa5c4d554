"""The paper's correlation-based multiuser detector (CMUD): its matrices and its theory.

Numbers in brackets are the paper's equations. reference.py states the algorithm.
"""
