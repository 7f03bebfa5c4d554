add_kernels(_detect_kernels bindings.cc amp_spread/search.cc)
# These let the compiler vectorise sums and maxima. Unlike -ffast-math, they leave the process's
# handling of denormals alone. Python rejects symbols that are not finite before they get here.
target_compile_options(_detect_kernels PRIVATE
  -O3 -fno-signed-zeros -fassociative-math -freciprocal-math -ffinite-math-only)
