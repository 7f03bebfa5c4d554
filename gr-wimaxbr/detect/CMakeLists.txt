pybind11_add_module(_detect_kernels NO_EXTRAS bindings.cc)
# These let the compiler vectorise sums and maxima. Unlike -ffast-math, they leave the process's
# handling of denormals alone. Python rejects symbols that are not finite before they get here.
target_compile_options(_detect_kernels PRIVATE
  -O3 -fno-math-errno -fno-trapping-math -fno-signed-zeros -fassociative-math -freciprocal-math
  -ffinite-math-only -ffp-contract=fast)
install(TARGETS _detect_kernels DESTINATION ${WIMAXBR_PYTHON_DIR}/wimaxbr COMPONENT compiled)
