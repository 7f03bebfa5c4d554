add_kernels(_phy_kernels bindings.cc prediction.cc product.cc rotate.cc soft_bits.cc viterbi.cc)
