// What a kernel hands back.
#pragma once

#include <cmath>

#include "sign_matrix.h"
#include "vectors.h"

namespace wimaxbr {

// `codes` lists the first `size` finds in rising order; the arrays are indexed by code.
struct Found {
    int size = 0;
    int codes[kMaxSize];
    Vector confidence;
    Signal<2> gain;
    float sigma_noise = 0;
};

// The reference is above_threshold in detect/base.py. Clears the gains that fail.
template <class Set, int Parts>
void keep_above_threshold(Set set, const Codes& codes, const Signal<2>& y, Signal<Parts>& gain,
                          float threshold, Found& found) {
    for (int k = 0; k < codes.count; ++k) {
        const float strength = Parts == 1 ? gain[0][k] : std::sqrt(gain.power(k));
        const bool passes = strength > threshold;
        found.confidence[k] = passes ? smaller(strength, 1.f) : -1.f;
        found.gain[1][k] = 0;
        for (int p = 0; p < Parts; ++p) found.gain[p][k] = gain[p][k] = passes ? gain[p][k] : 0.f;
    }
    int size = 0;
    for (int k = 0; k < codes.count; ++k) {
        found.codes[size] = k;
        size += found.confidence[k] >= 0;
    }
    found.size = size;

    Signal<Parts> fit;
    codes.spread.multiply(set, gain, fit);
    float energy = 0;
    for (int l = 0; l < codes.length; ++l) {
        for (int p = 0; p < 2; ++p) energy += square(y[p][l] - (p < Parts ? fit[p][l] : 0.f));
    }
    found.sigma_noise = std::sqrt(energy / codes.length);
}

}  // namespace wimaxbr
