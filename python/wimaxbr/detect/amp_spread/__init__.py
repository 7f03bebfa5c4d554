"""`amp-spread`: `amp`, and then a joint search over codes and delays if that leaves too much.

screen.py decides whether to search. prior.py models a code that arrives spread over delays, and
reference.py states the search.
"""
