// The input channel of `amp`: the prior of each code's gain. The reference, detect/amp/prior.py,
// has the equations and the origin of each constant.
#pragma once

#include "detect/vectors.h"

namespace wimaxbr::amp {

constexpr float kLockedInitialVariance = 0.001f, kFreeInitialVariance = 0.01f;
constexpr float kInitialCollisionRatio = 0.1f;
constexpr float kCollisionVariance = 0.1f;
constexpr float kLockedLevelDeviation = 0.02f, kFreeLevelDeviation = 0.12f;
constexpr float kMinLevel = 0.6f, kMaxLevel = 1.6f;
constexpr float kMinGainVariance = 1e-4f, kMaxGainVariance = 0.04f, kMaxVarianceGrowth = 3;
constexpr float kSinglePseudoCount = 0.3f, kCollisionPseudoCount = 0.01f;
constexpr float kCollisionPseudoRatio = 0.03f, kCollisionCountScale = 1.1f;
constexpr float kMinMagnitude = 1e-12f;

// A code has j = 0, 1 or 2 senders. Component j has variance u[j], and precision[j] is 1 / t_j.
class GainPrior {
  public:
    GainPrior(float activity, bool locked)
        : single_rate_(activity),
          collision_rate_(kInitialCollisionRatio * activity * activity),
          gain_variance_(locked ? kLockedInitialVariance : kFreeInitialVariance) {}

    // GAMP's input nonlinear step for r = x + N(0, tau_r). Gives E[x | r] and P(j = 0 | r),
    // learns the prior anew, and returns tau_x summed over the codes.
    float denoise(const Signal<1>& r, int count, float r_variance, Signal<1>& mean, Vector& idle) {
        const float u[3] = {0, gain_variance_, 2 * gain_variance_ + kCollisionVariance},
                    level = level_;
        float scale[3] = {1 - single_rate_ - collision_rate_, single_rate_, collision_rate_},
              precision[3];
        for (int j = 0; j < 3; ++j) {
            precision[j] = 1 / (r_variance + u[j]);
            scale[j] *= std::sqrt(precision[j]);
        }
        Statistics sums;
        for (int k = 0; k < count; ++k) {
            float offset[3], exponent[3], means[3], posterior[3];
            for (int j = 0; j < 3; ++j) {
                offset[j] = r[0][k] - j * level;
                exponent[j] = square(offset[j]) * (-precision[j] / 2);
                means[j] = j * level + offset[j] * (u[j] * precision[j]);
            }
            normalise(scale, exponent, posterior);
            mean[0][k] = sums.add(posterior, means, offset[1]);
            idle[k] = posterior[0];
        }
        learn(sums, count, r_variance + u[1], kLockedLevelDeviation);
        return sums.total_variance(r_variance, u, precision);
    }

    // The same for r = x + CN(0, tau_r): one station is on a ring, two are Gaussian.
    float denoise(const Signal<2>& r, int count, float r_variance, Signal<2>& mean, Vector& idle) {
        const float u[3] = {0, 2 * gain_variance_, 2 * square(level_)}, level = level_;
        float scale[3] = {1 - single_rate_ - collision_rate_, single_rate_, collision_rate_},
              precision[3];
        for (int j = 0; j < 3; ++j) scale[j] *= precision[j] = 1 / (r_variance + u[j]);
        const float ring = level * r_variance * precision[1];
        Statistics sums;
        float phase_variance = 0;
        for (int k = 0; k < count; ++k) {
            const float magnitude = std::sqrt(r.power(k)) + kMinMagnitude;
            const float concentration = magnitude * (2 * level * precision[1]);
            const float circular_variance = von_mises_variance(concentration),
                        mean_cosine = 1 - circular_variance;
            const float code_scale[3] = {scale[0], scale[1] * scaled_bessel(concentration),
                                         scale[2]};
            const float exponent[3] = {-square(magnitude) * precision[0],
                                       -square(magnitude - level) * precision[1],
                                       -square(magnitude) * precision[2]};
            const float means[3] = {0, magnitude * (u[1] * precision[1]) + ring * mean_cosine,
                                    magnitude * (u[2] * precision[2])};
            float posterior[3];
            normalise(code_scale, exponent, posterior);
            const float shrink =
                sums.add(posterior, means, magnitude * mean_cosine - level) / magnitude;
            phase_variance += posterior[1] * circular_variance * (1 + mean_cosine);
            for (int p = 0; p < 2; ++p) mean[p][k] = shrink * r[p][k];
            idle[k] = posterior[0];
        }
        learn(sums, count, (r_variance + u[1]) / 2, kFreeLevelDeviation);
        return sums.total_variance(r_variance, u, precision) + square(ring) * phase_variance;
    }

  private:
    // The sufficient statistics: sums over the codes.
    struct Statistics {
        // Returns the code's mean.
        float add(const float* posterior, const float* means, float offset) {
            const float mean = posterior[1] * means[1] + posterior[2] * means[2];
            variance_of_means += posterior[0] * square(mean) +
                                 posterior[1] * square(means[1] - mean) +
                                 posterior[2] * square(means[2] - mean);
            singles += posterior[1];
            collisions += posterior[2];
            offsets += posterior[1] * offset;
            squared_offsets += posterior[1] * square(offset);
            return mean;
        }

        float total_variance(float r_variance, const float* u, const float* precision) const {
            return variance_of_means +
                   r_variance * (singles * u[1] * precision[1] + collisions * u[2] * precision[2]);
        }

        float variance_of_means = 0, singles = 0, collisions = 0, offsets = 0, squared_offsets = 0;
    };

    static void normalise(const float* scale, const float* exponent, float* posterior) {
        const float highest = larger(exponent[0], larger(exponent[1], exponent[2]));
        float sum = 0;
        for (int j = 0; j < 3; ++j) sum += posterior[j] = scale[j] * decay(exponent[j] - highest);
        const float norm = 1 / sum;
        for (int j = 0; j < 3; ++j) posterior[j] *= norm;
    }

    void learn(const Statistics& sums, int count, float offset_variance, float level_deviation) {
        single_rate_ = (sums.singles + kSinglePseudoCount) / (count + 1);
        collision_rate_ = (sums.collisions + kCollisionPseudoCount +
                           kCollisionPseudoRatio * sums.singles * single_rate_) /
                          (kCollisionCountScale * count + 1);
        const float prior_codes = offset_variance / square(level_deviation);
        const float shift =
            (sums.offsets + prior_codes * (1 - level_)) / (sums.singles + prior_codes);
        level_ = clip(level_ + shift, kMinLevel, kMaxLevel);
        const float growth = (sums.squared_offsets / offset_variance + 1) / (sums.singles + 1);
        gain_variance_ = clip(gain_variance_ * smaller(growth, kMaxVarianceGrowth),
                              kMinGainVariance, kMaxGainVariance);
    }

    float single_rate_, collision_rate_, gain_variance_, level_ = 1;
};

}  // namespace wimaxbr::amp
