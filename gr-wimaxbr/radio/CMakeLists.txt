pybind11_add_module(_radio_kernels NO_EXTRAS binding.cc front_end.cc propagate.cc
                    product.cc rotate.cc soft_bits.cc viterbi.cc)
target_compile_options(_radio_kernels PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast)
install(TARGETS _radio_kernels DESTINATION ${WIMAXBR_PYTHON_DIR}/wimaxbr COMPONENT compiled)
