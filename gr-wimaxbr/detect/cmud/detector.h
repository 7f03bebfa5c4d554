// CMUD, strongest code first. The twin is strongest_first in
// python/wimaxbr/detect/cmud/detector.py.
#pragma once

#include "detect/found.h"

namespace wimaxbr::cmud {

constexpr float kRefinement = 8;

// `decoder` is D, and `crosstalk` is C^T D.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, const float* decoder,
            const float* crosstalk, float kappa, int max_steps, Found& found) {
    const int count = codes.count;
    Signal<Parts> statistic, gain;
    Vector urge;  // Squared, if the phase is free.
    multiply_transposed(decoder, codes.length, count, y, statistic);
    gain.fill(count, 0);

    for (int step = 0; step < max_steps; ++step) {
        float most = 0;
        for (int k = 0; k < count; ++k) {
            const bool taken = gain.power(k) > 0;
            const float value = statistic[0][k];
            if (Parts == 1) urge[k] = taken ? std::fabs(value) : value;
            if (Parts == 2) urge[k] = statistic.power(k) * (taken ? square(kRefinement) : 1.f);
            most = larger(most, urge[k]);
        }
        if (most <= (Parts == 1 ? kappa : square(kappa))) break;
        int best = count - 1;
        for (int k = 0; k < count; ++k) {
            const int candidate = urge[k] >= most ? k : kMaxSize;
            best = candidate < best ? candidate : best;
        }
        const float* __restrict leak = crosstalk + best * count;
        for (int p = 0; p < Parts; ++p) {
            const float value = statistic[p][best];
            const float change = Parts == 1 ? std::copysign(1.f, value) : value;
            gain[p][best] += change;
            for (int k = 0; k < count; ++k) statistic[p][k] -= change * leak[k];
        }
    }
    for (int k = 0; k < count; ++k) {
        const float taken = gain.power(k) > 0 ? 1.f : 0.f;
        for (int p = 0; p < Parts; ++p) gain[p][k] += taken * statistic[p][k];
    }
    keep_above_threshold(set, codes, y, gain, kappa, found);
}

}  // namespace wimaxbr::cmud
