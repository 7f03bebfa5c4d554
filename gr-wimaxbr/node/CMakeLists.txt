add_kernels(_node_kernels judgement.cc)
target_compile_options(_node_kernels PRIVATE -O3)
