// The Lasso by accelerated proximal gradient. The twin is in python/wimaxbr/detect/lasso.py.
#pragma once

#include "found.h"

namespace wimaxbr::lasso {

constexpr float kSettled = 1e-7f;

// Minimises |y - C x|^2 / 2 + penalty |x|_1, with x >= 0 if locked. `step` is 1 / |C|^2.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, float penalty, float step,
            float threshold, int max_iterations, Found& found) {
    const int count = codes.count;
    Signal<Parts> x, ahead, residual, pull;
    x.fill(count, 0);
    ahead.fill(count, 0);
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        codes.spread.multiply(set, ahead, residual);
        for (int p = 0; p < Parts; ++p) {
            for (int l = 0; l < codes.length; ++l) residual[p][l] = y[p][l] - residual[p][l];
        }
        codes.despread.multiply(set, residual, pull);
        const float momentum = iteration / (iteration + 3.f);
        float moved = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) pull[p][k] = ahead[p][k] + step * pull[p][k];
            const float size = larger(Parts == 1 ? pull[0][k] : std::sqrt(pull.power(k)), 1e-12f);
            const float kept = larger(1 - step * penalty / size, 0.f);
            for (int p = 0; p < Parts; ++p) {
                const float next = kept * pull[p][k];
                moved += square(next - ahead[p][k]) + square(next - x[p][k]);
                ahead[p][k] = next + momentum * (next - x[p][k]);
                x[p][k] = next;
            }
        }
        if (moved < kSettled) break;
    }
    for (int k = 0; k < count; ++k) {
        const float restored = 1 + penalty / codes.length / larger(std::sqrt(x.power(k)), 1e-12f);
        for (int p = 0; p < Parts; ++p) x[p][k] *= restored;
    }
    keep_above_threshold(set, codes, y, x, threshold, found);
}

}  // namespace wimaxbr::lasso
