"""What the kernels of a frame compute, in NumPy. Tests hold the kernels to these."""
