add_kernels(_mac_kernels elements.cc)
