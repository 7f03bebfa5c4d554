// CMUD, strongest code first. The reference is strongest_first in detect/cmud/reference.py.
#pragma once

#include "detect/found.h"

namespace wimaxbr::cmud {

constexpr float kRefinementRatio = 8;

// `matrix` is the decoder matrix D, and `crosstalk` is C^T D.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, const float* matrix,
            const float* crosstalk, float kappa, int max_steps, Found& found) {
    const int count = codes.count;
    Signal<Parts> statistic, gain;
    Vector priority;  // Squared, if the phase is free.
    multiply_transposed(matrix, codes.length, count, y, statistic);
    gain.fill(count, 0);

    for (int step = 0; step < max_steps; ++step) {
        float highest = 0;
        for (int k = 0; k < count; ++k) {
            const bool taken = gain.power(k) > 0;
            const float value = statistic[0][k];
            if (Parts == 1) priority[k] = taken ? std::fabs(value) : value;
            if (Parts == 2)
                priority[k] = statistic.power(k) * (taken ? square(kRefinementRatio) : 1.f);
            highest = larger(highest, priority[k]);
        }
        if (highest <= (Parts == 1 ? kappa : square(kappa))) break;
        int best = count - 1;
        for (int k = 0; k < count; ++k) {
            const int candidate = priority[k] >= highest ? k : kMaxSize;
            best = candidate < best ? candidate : best;
        }
        const float* __restrict row = crosstalk + best * count;
        for (int p = 0; p < Parts; ++p) {
            const float value = statistic[p][best];
            const float change = Parts == 1 ? std::copysign(1.f, value) : value;
            gain[p][best] += change;
            for (int k = 0; k < count; ++k) statistic[p][k] -= change * row[k];
        }
    }
    for (int k = 0; k < count; ++k) {
        const float taken = gain.power(k) > 0 ? 1.f : 0.f;
        for (int p = 0; p < Parts; ++p) gain[p][k] += taken * statistic[p][k];
    }
    keep_above_threshold(set, codes, y, gain, kappa, found);
}

}  // namespace wimaxbr::cmud
