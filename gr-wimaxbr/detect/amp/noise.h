// The carriers' side of `amp`. The twin is _Noise in python/wimaxbr/detect/amp/reference.py.
#pragma once

#include "detect/vectors.h"

namespace wimaxbr::amp {

constexpr float kLowestVariance = 1e-7f;

// The mean power of the carriers, with outliers cut down to size.
inline float typical_power(const Signal<2>& y, int length) {
    float typical = dot(y, y, length) / length;
    for (int pass = 0; pass < 30; ++pass) {
        const float previous = typical;
        float sum = 0;
        for (int l = 0; l < length; ++l) sum += smaller(y.power(l), 8 * previous);
        typical = sum / length;
        if (typical > 0.95f * previous) break;
    }
    return larger(typical, kLowestVariance);
}

// Each carrier's noise is CN(0, floor * scale), with a scale drawn by the shares.
template <bool Locked>
class Noise {
  public:
    explicit Noise(float floor) : floor_(floor) {
        for (int j = 0; j < kScaleCount; ++j) shares_[j] = kShares[j];
    }

    float power() const { return power_; }

    // The size at which an error is cut off, as even the widest noise would not explain more.
    float largest_error(float doubt) const {
        return std::sqrt(6 * (floor_ * kScales[kLast] + doubt));
    }

    // Takes y less its prediction, whose variance is `doubt`, and learns from it. Gives each
    // carrier's weight and that of its imaginary part, and returns the total precision.
    float weigh(const Signal<2>& error, int length, float doubt, Signal<2>& weights) {
        float noise[kScaleCount], real[kScaleCount], imag[kScaleCount], odds[kScaleCount];
        for (int j = 0; j < kScaleCount; ++j) {
            noise[j] = floor_ * kScales[j] / 2;
            real[j] = 1 / (noise[j] + (Locked ? doubt : doubt / 2));
            imag[j] = Locked ? 1 / noise[j] : real[j];
            odds[j] = shares_[j] * std::sqrt(real[j] * imag[j]);
        }

        float counts[kScaleCount] = {}, seen[kScaleCount] = {}, total_weight = 0, bend = 0;
        for (int l = 0; l < length; ++l) {
            const float real_error = square(error[0][l]), imag_error = square(error[1][l]);
            float belief[kScaleCount], sum = belief[kLast] = odds[kLast];
            for (int j = 0; j < kLast; ++j) {
                sum += belief[j] = odds[j] * decay(real_error * ((real[kLast] - real[j]) / 2) +
                                                   imag_error * ((imag[kLast] - imag[j]) / 2));
            }
            const float norm = 1 / sum;
            float weight = 0, imag_weight = 0, weight_squared = 0;
            for (int j = 0; j < kScaleCount; ++j) {
                belief[j] *= norm;
                weight += belief[j] * real[j];
                imag_weight += belief[j] * imag[j];
                weight_squared += belief[j] * square(real[j]);
                counts[j] += belief[j];
                seen[j] +=
                    belief[j] * (real_error * square(real[j]) + imag_error * square(imag[j]));
            }
            weights[0][l] = weight;
            weights[1][l] = imag_weight;
            total_weight += weight;
            bend += (weight_squared - square(weight)) *
                    (Locked ? real_error : (real_error + imag_error) / 2);
        }

        float all_seen = 0, all_expected = 0, energy = 0;
        for (int j = 0; j < kScaleCount; ++j) {
            const float expected = counts[j] * (real[j] + imag[j]);
            energy += noise[j] * (noise[j] * (seen[j] - expected) + 2 * counts[j]);
            all_seen += noise[j] * seen[j];
            all_expected += noise[j] * expected;
            shares_[j] = (counts[j] + kPriorCarriers * kShares[j]) / (length + kPriorCarriers);
        }
        power_ = larger(energy / length, 0);
        floor_ = larger(floor_ * clip(all_seen / all_expected, 0.3f, 3.f), kLowestVariance);
        return larger(total_weight - bend, 0.3f * total_weight);
    }

  private:
    static constexpr int kScaleCount = 5, kLast = kScaleCount - 1;
    static constexpr float kScales[kScaleCount] = {1, 2, 6, 30, 500};
    static constexpr float kShares[kScaleCount] = {0.7f, 0.23f, 0.055f, 0.013f, 0.002f};
    static constexpr float kPriorCarriers = 15;

    float floor_;
    float shares_[kScaleCount];
    float power_ = 0;
};

}  // namespace wimaxbr::amp
