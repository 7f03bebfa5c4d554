// The codes' side of `amp`. The twin is _Prior in python/wimaxbr/detect/amp/reference.py.
#pragma once

#include "detect/vectors.h"

namespace wimaxbr::amp {

// A code is idle, sent by one station at `level` give or take sqrt(spread), or shared.
class Prior {
  public:
    Prior(float load, float spread) : single_(load), shared_(0.1f * load * load), spread_(spread) {}

    // From r = x + N(0, variance): the mean of x and P(x = 0). Returns x's total variance.
    float denoise(const Signal<1>& r, int count, float variance, Signal<1>& mean, Vector& idle) {
        const float own[3] = {0, spread_, 2 * spread_ + 0.1f}, level = level_;
        float odds[3] = {1 - single_ - shared_, single_, shared_}, precision[3];
        for (int j = 0; j < 3; ++j) {
            precision[j] = 1 / (variance + own[j]);
            odds[j] *= std::sqrt(precision[j]);
        }
        Evidence evidence;
        for (int k = 0; k < count; ++k) {
            float offset[3], exponent[3], means[3], belief[3];
            for (int j = 0; j < 3; ++j) {
                offset[j] = r[0][k] - j * level;
                exponent[j] = square(offset[j]) * (-precision[j] / 2);
                means[j] = j * level + offset[j] * (own[j] * precision[j]);
            }
            believe(odds, exponent, belief);
            mean[0][k] = evidence.add(belief, means, offset[1]);
            idle[k] = belief[0];
        }
        learn(evidence, count, variance + own[1], kLockedLeeway);
        return evidence.total_variance(variance, own, precision);
    }

    // The same for r = x + CN(0, variance): one station is on a ring, two are Gaussian.
    float denoise(const Signal<2>& r, int count, float variance, Signal<2>& mean, Vector& idle) {
        const float own[3] = {0, 2 * spread_, 2 * square(level_)}, level = level_;
        float odds[3] = {1 - single_ - shared_, single_, shared_}, precision[3];
        for (int j = 0; j < 3; ++j) odds[j] *= precision[j] = 1 / (variance + own[j]);
        const float ring = level * variance * precision[1];
        Evidence evidence;
        float phase_doubt = 0;
        for (int k = 0; k < count; ++k) {
            const float size = std::sqrt(r.power(k)) + 1e-12f;
            const float sharpness = size * (2 * level * precision[1]);
            const float astray = misalignment(sharpness), alignment = 1 - astray;
            const float scales[3] = {odds[0], odds[1] * scaled_bessel(sharpness), odds[2]};
            const float exponent[3] = {-square(size) * precision[0],
                                       -square(size - level) * precision[1],
                                       -square(size) * precision[2]};
            const float means[3] = {0, size * (own[1] * precision[1]) + ring * alignment,
                                    size * (own[2] * precision[2])};
            float belief[3];
            believe(scales, exponent, belief);
            const float shrink = evidence.add(belief, means, size * alignment - level) / size;
            phase_doubt += belief[1] * astray * (1 + alignment);
            for (int p = 0; p < 2; ++p) mean[p][k] = shrink * r[p][k];
            idle[k] = belief[0];
        }
        learn(evidence, count, (variance + own[1]) / 2, kFreeLeeway);
        return evidence.total_variance(variance, own, precision) + square(ring) * phase_doubt;
    }

  private:
    // How far from 1 the level is expected to be.
    static constexpr float kLockedLeeway = 0.02f, kFreeLeeway = 0.12f;

    // Sums over the codes.
    struct Evidence {
        // Returns the code's mean.
        float add(const float* belief, const float* means, float offset) {
            const float mean = belief[1] * means[1] + belief[2] * means[2];
            scatter += belief[0] * square(mean) + belief[1] * square(means[1] - mean) +
                       belief[2] * square(means[2] - mean);
            singles += belief[1];
            shareds += belief[2];
            offsets += belief[1] * offset;
            squared_offsets += belief[1] * square(offset);
            return mean;
        }

        float total_variance(float variance, const float* own, const float* precision) const {
            return scatter +
                   variance * (singles * own[1] * precision[1] + shareds * own[2] * precision[2]);
        }

        float scatter = 0, singles = 0, shareds = 0, offsets = 0, squared_offsets = 0;
    };

    static void believe(const float* scales, const float* exponent, float* belief) {
        const float highest = larger(exponent[0], larger(exponent[1], exponent[2]));
        float sum = 0;
        for (int j = 0; j < 3; ++j) sum += belief[j] = scales[j] * decay(exponent[j] - highest);
        const float norm = 1 / sum;
        for (int j = 0; j < 3; ++j) belief[j] *= norm;
    }

    void learn(const Evidence& seen, int count, float total, float leeway) {
        single_ = (seen.singles + 0.3f) / (count + 1);
        shared_ = (seen.shareds + 0.01f + 0.03f * seen.singles * single_) / (1.1f * count + 1);
        const float pull = total / square(leeway);
        const float shift = (seen.offsets + pull * (1 - level_)) / (seen.singles + pull);
        level_ = clip(level_ + shift, 0.6f, 1.6f);
        const float growth = (seen.squared_offsets / total + 1) / (seen.singles + 1);
        spread_ = clip(spread_ * smaller(growth, 3.f), 1e-4f, 0.04f);
    }

    float single_, shared_, spread_, level_ = 1;
};

}  // namespace wimaxbr::amp
