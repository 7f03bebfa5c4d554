"""The simulated air over ZeroMQ, for radios in other processes."""
