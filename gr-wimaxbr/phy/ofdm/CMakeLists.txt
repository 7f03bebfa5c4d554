add_kernels(_ofdm_kernels bindings.cc channel_estimate.cc control_burst.cc fft.cc header_burst.cc
            ranging.cc symbols.cc ../viterbi.cc)
target_compile_options(_ofdm_kernels PRIVATE -O3)
