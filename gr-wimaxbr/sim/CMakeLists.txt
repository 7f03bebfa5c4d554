add_kernels(_sim_kernels bindings.cc front_end.cc propagate.cc)
