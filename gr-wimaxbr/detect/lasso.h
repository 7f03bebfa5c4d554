// The Lasso by accelerated proximal gradient. The reference is in detect/lasso.py.
#pragma once

#include "found.h"

namespace wimaxbr::lasso {

constexpr float kTolerance = 1e-7f;
constexpr float kMinMagnitude = 1e-12f;

// Minimises |y - C x|^2 / 2 + penalty |x|_1, with x >= 0 if locked. `step` is 1 / |C|^2.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, float penalty, float step,
            float threshold, int max_iterations, Found& found) {
    const int count = codes.count;
    Signal<Parts> x, extrapolated, residual, descended;
    x.fill(count, 0);
    extrapolated.fill(count, 0);
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        codes.spread.multiply(set, extrapolated, residual);
        for (int p = 0; p < Parts; ++p) {
            for (int l = 0; l < codes.length; ++l) residual[p][l] = y[p][l] - residual[p][l];
        }
        codes.despread.multiply(set, residual, descended);
        const float momentum = iteration / (iteration + 3.f);
        float step_energy = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p)
                descended[p][k] = extrapolated[p][k] + step * descended[p][k];
            const float magnitude =
                larger(Parts == 1 ? descended[0][k] : std::sqrt(descended.power(k)), kMinMagnitude);
            const float shrinkage = larger(1 - step * penalty / magnitude, 0.f);
            for (int p = 0; p < Parts; ++p) {
                const float next = shrinkage * descended[p][k];
                step_energy += square(next - extrapolated[p][k]) + square(next - x[p][k]);
                extrapolated[p][k] = next + momentum * (next - x[p][k]);
                x[p][k] = next;
            }
        }
        if (step_energy < kTolerance) break;
    }
    for (int k = 0; k < count; ++k) {
        const float restored =
            1 + penalty / codes.length / larger(std::sqrt(x.power(k)), kMinMagnitude);
        for (int p = 0; p < Parts; ++p) x[p][k] *= restored;
    }
    keep_above_threshold(set, codes, y, x, threshold, found);
}

}  // namespace wimaxbr::lasso
