// The output channel of `amp`: the noise on each carrier. The reference, detect/amp/noise.py, has
// the equations and the origin of each constant.
#pragma once

#include "detect/vectors.h"

namespace wimaxbr::amp {

constexpr int kComponents = 5, kWidest = kComponents - 1;
constexpr float kVarianceRatios[kComponents] = {1, 2, 6, 30, 500};
constexpr float kInitialWeights[kComponents] = {0.7f, 0.23f, 0.055f, 0.013f, 0.002f};
constexpr float kWeightPriorCarriers = 15;
constexpr float kMinFloorGrowth = 0.3f, kMaxFloorGrowth = 3;
constexpr float kResidualClipRatio = 6;
constexpr float kMinPrecisionShare = 0.3f;
constexpr float kMinVariance = 1e-7f;
constexpr float kPowerClipRatio = 8, kPowerConvergedRatio = 0.95f;
constexpr int kMaxPowerPasses = 30;

// The mean power of the carriers, with outliers clipped.
inline float robust_power(const Signal<2>& y, int length) {
    float mean = dot(y, y, length) / length;
    for (int pass = 0; pass < kMaxPowerPasses; ++pass) {
        const float previous = mean;
        float sum = 0;
        for (int l = 0; l < length; ++l) sum += smaller(y.power(l), kPowerClipRatio * previous);
        mean = sum / length;
        if (mean > kPowerConvergedRatio * previous) break;
    }
    return larger(mean, kMinVariance);
}

// Each carrier's noise is CN(0, floor * kVarianceRatios[j]) with probability weights[j].
template <bool Locked>
class NoiseMixture {
  public:
    explicit NoiseMixture(float floor) : floor_(floor) {
        for (int j = 0; j < kComponents; ++j) weights_[j] = kInitialWeights[j];
    }

    float power() const { return power_; }

    // The largest residual that the widest component can explain.
    float residual_limit(float prediction_variance) const {
        return std::sqrt(kResidualClipRatio *
                         (floor_ * kVarianceRatios[kWidest] + prediction_variance));
    }

    // GAMP's output nonlinear step on the residual y - p. Puts each carrier's E[a] and E[b] in
    // `precisions`, learns the mixture anew, and returns tau_s summed over the carriers.
    float output_step(const Signal<2>& residual, int length, float prediction_variance,
                      Signal<2>& precisions) {
        float part_variance[kComponents], a[kComponents], b[kComponents], scale[kComponents];
        for (int j = 0; j < kComponents; ++j) {
            part_variance[j] = floor_ * kVarianceRatios[j] / 2;
            a[j] =
                1 / (part_variance[j] + (Locked ? prediction_variance : prediction_variance / 2));
            b[j] = Locked ? 1 / part_variance[j] : a[j];
            scale[j] = weights_[j] * std::sqrt(a[j] * b[j]);
        }

        float counts[kComponents] = {}, observed[kComponents] = {}, sum_mean_a = 0, correction = 0;
        for (int l = 0; l < length; ++l) {
            const float real_power = square(residual[0][l]), imag_power = square(residual[1][l]);
            float posterior[kComponents], sum = posterior[kWidest] = scale[kWidest];
            for (int j = 0; j < kWidest; ++j) {
                sum += posterior[j] = scale[j] * decay(real_power * ((a[kWidest] - a[j]) / 2) +
                                                       imag_power * ((b[kWidest] - b[j]) / 2));
            }
            const float norm = 1 / sum;
            float mean_a = 0, mean_b = 0, mean_square_a = 0;
            for (int j = 0; j < kComponents; ++j) {
                posterior[j] *= norm;
                mean_a += posterior[j] * a[j];
                mean_b += posterior[j] * b[j];
                mean_square_a += posterior[j] * square(a[j]);
                counts[j] += posterior[j];
                observed[j] +=
                    posterior[j] * (real_power * square(a[j]) + imag_power * square(b[j]));
            }
            precisions[0][l] = mean_a;
            precisions[1][l] = mean_b;
            sum_mean_a += mean_a;
            correction += (mean_square_a - square(mean_a)) *
                          (Locked ? real_power : (real_power + imag_power) / 2);
        }

        float all_observed = 0, all_expected = 0, energy = 0;
        for (int j = 0; j < kComponents; ++j) {
            const float expected = counts[j] * (a[j] + b[j]);
            energy +=
                part_variance[j] * (part_variance[j] * (observed[j] - expected) + 2 * counts[j]);
            all_observed += part_variance[j] * observed[j];
            all_expected += part_variance[j] * expected;
            weights_[j] = (counts[j] + kWeightPriorCarriers * kInitialWeights[j]) /
                          (length + kWeightPriorCarriers);
        }
        power_ = larger(energy / length, 0);
        floor_ =
            larger(floor_ * clip(all_observed / all_expected, kMinFloorGrowth, kMaxFloorGrowth),
                   kMinVariance);
        return larger(sum_mean_a - correction, kMinPrecisionShare * sum_mean_a);
    }

  private:
    float floor_;
    float weights_[kComponents];
    float power_ = 0;
};

}  // namespace wimaxbr::amp
