add_kernels(_phy_kernels bindings.cc data_bindings.cc data_burst.cc pre_equaliser.cc
            prediction.cc product.cc resample.cc viterbi.cc)
