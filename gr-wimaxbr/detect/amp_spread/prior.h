// The prior of a code that may arrive spread over delays. The reference,
// detect/amp_spread/prior.py, has the equations and the origin of each constant.
#pragma once

#include <vector>

#include "detect/vectors.h"
#include "row_product.h"

namespace wimaxbr::spread {

constexpr int kClasses = 16, kRingClasses = 2;
constexpr float kSharePriorCodes = 5, kActivePseudoCount = 0.3f;
constexpr float kMinMagnitude = 1e-12f;

struct DelayModel {
    int dimensions;
    std::vector<float> basis;      // By carrier, each laid out as a Row.
    std::vector<float> variances;  // By (class, dimension).
    std::vector<float> shares;

    float mean_power() const {
        float power = 0;
        for (int c = 0; c < kClasses; ++c) {
            power += c < kRingClasses ? shares[c] : 0;
            for (int d = 0; d < dimensions; ++d) power += shares[c] * variances[c * dimensions + d];
        }
        return power;
    }
};

template <int Dimensions>
class SpreadPrior {
  public:
    SpreadPrior(const DelayModel& model, float activity) : model_(model) {
        for (int c = 0; c < kClasses; ++c) rates_[c] = activity * model.shares[c];
    }

    // GAMP's input nonlinear step. Gives E[x | r] and P(idle | r), learns the rates anew, and
    // returns Var[x | r] summed over codes and delays. `r` and `mean` are padded to whole batches.
    float denoise(const Row<Dimensions>* r, int count, float r_variance, Row<Dimensions>* mean,
                  Vector& idle) {
        set_variance(r_variance);
        float counts[kClasses][kBatch] = {}, variance = 0;
        for (int first = 0; first < count; first += kBatch) {
            float power[Dimensions][kBatch], posterior[kClasses][kBatch];
            float magnitude[kBatch], ring_mean[kRingClasses][kBatch];
            for (int k = 0; k < kBatch; ++k) {
                const Row<Dimensions>& row = r[first + k];
                float powers[Dimensions];
                for (int d = 0; d < Dimensions; ++d)
                    powers[d] = square(row[d]) + square(row[Dimensions + d]);
                for (int d = 0; d < Dimensions; ++d) power[d][k] = powers[d];
            }
            for (int k = 0; k < kBatch; ++k) magnitude[k] = std::sqrt(power[0][k]) + kMinMagnitude;
            classify(power, magnitude, count - first, posterior, ring_mean, &idle[first]);
            for (int c = 0; c < kClasses; ++c) {
                for (int k = 0; k < kBatch; ++k) counts[c][k] += posterior[c][k];
            }

            float shrinkage[Dimensions][kBatch], variances[kBatch] = {};
            for (int d = 0; d < Dimensions; ++d) {
                float gain[kBatch] = {}, squared_gain[kBatch] = {};
#pragma GCC unroll 1
                for (int c = 0; c < kClasses; ++c) {
#pragma GCC unroll 1
                    for (int k = 0; k < kBatch; ++k) {
                        gain[k] += posterior[c][k] * wiener_[c][d];
                        squared_gain[k] += posterior[c][k] * squared_wiener_[c][d];
                    }
                }
                for (int k = 0; k < kBatch; ++k)
                    variances[k] += r_variance * gain[k] + squared_gain[k] * power[d][k];
                for (int c = 0; d == 0 && c < kRingClasses; ++c) {
                    const float pull = 1 - wiener_[c][0];
                    for (int k = 0; k < kBatch; ++k) {
                        gain[k] += posterior[c][k] * ring_mean[c][k] / magnitude[k];
                        variances[k] +=
                            posterior[c][k] *
                            (square(pull) + 2 * ring_mean[c][k] * wiener_[c][0] * magnitude[k]);
                    }
                }
                for (int k = 0; k < kBatch; ++k) {
                    variances[k] -= square(gain[k]) * power[d][k];
                    shrinkage[d][k] = gain[k];
                }
            }
            for (int k = 0; k < kBatch; ++k) {
                variance += variances[k];
                float gains[Dimensions];
                for (int d = 0; d < Dimensions; ++d) gains[d] = shrinkage[d][k];
                for (int d = 0; d < Dimensions; ++d) {
                    mean[first + k][d] = gains[d] * r[first + k][d];
                    mean[first + k][Dimensions + d] = gains[d] * r[first + k][Dimensions + d];
                }
            }
        }
        learn(counts, count);
        return larger(variance, 0);
    }

  private:
    static constexpr int kBatch = 16;  // Codes that are worked on side by side.
    using Batch = float[kBatch];

    void set_variance(float r_variance) {
        r_variance_ = r_variance;
        float idle_rate = 1;
        for (const float rate : rates_) idle_rate -= rate;
        for (int c = 0; c < kClasses; ++c) {
            double inflation = 1;
            for (int d = 0; d < Dimensions; ++d) {
                const float variance = model_.variances[c * Dimensions + d];
                wiener_[c][d] = variance / (variance + r_variance);
                squared_wiener_[c][d] = square(wiener_[c][d]);
                inflation *= 1 + variance / r_variance;
            }
            log_odds_[c] = std::log(rates_[c] / idle_rate / inflation);
        }
    }

    // P(class | r) for a batch, of which the first `valid` are codes.
    void classify(const Batch* power, const Batch& magnitude, int valid, Batch* posterior,
                  Batch* ring_mean, float* idle) const {
        float highest[kBatch] = {}, bessel[kRingClasses][kBatch], sum[kBatch];
        for (int c = 0; c < kClasses; ++c) {
            float energy[kBatch] = {};
#pragma GCC unroll 1
            for (int d = 0; d < Dimensions; ++d) {
#pragma GCC unroll 1
                for (int k = 0; k < kBatch; ++k) energy[k] += wiener_[c][d] * power[d][k];
            }
            for (int k = 0; k < kBatch; ++k)
                posterior[c][k] = log_odds_[c] + energy[k] / r_variance_;
        }
        for (int c = 0; c < kRingClasses; ++c) {
            const float precision = 1 / (model_.variances[c * Dimensions] + r_variance_);
            for (int k = 0; k < kBatch; ++k) {
                const float concentration = 2 * magnitude[k] * precision;
                posterior[c][k] += concentration - precision;
                bessel[c][k] = scaled_bessel(concentration);
                ring_mean[c][k] = r_variance_ * precision * (1 - von_mises_variance(concentration));
            }
        }
        for (int c = 0; c < kClasses; ++c) {
            for (int k = 0; k < kBatch; ++k) highest[k] = larger(highest[k], posterior[c][k]);
        }
        for (int k = 0; k < kBatch; ++k) sum[k] = idle[k] = decay(-highest[k]);
        for (int c = 0; c < kClasses; ++c) {
            for (int k = 0; k < kBatch; ++k) posterior[c][k] = decay(posterior[c][k] - highest[k]);
            for (int k = 0; c < kRingClasses && k < kBatch; ++k) posterior[c][k] *= bessel[c][k];
            for (int k = 0; k < kBatch; ++k) sum[k] += posterior[c][k];
        }
        for (int k = 0; k < kBatch; ++k) idle[k] *= sum[k] = k < valid ? 1 / sum[k] : 0;
        for (int c = 0; c < kClasses; ++c) {
            for (int k = 0; k < kBatch; ++k) posterior[c][k] *= sum[k];
        }
    }

    void learn(const Batch* batch_counts, int count) {
        float counts[kClasses] = {}, active = 0;
        for (int c = 0; c < kClasses; ++c) {
            for (int k = 0; k < kBatch; ++k) counts[c] += batch_counts[c][k];
            active += counts[c];
        }
        const float activity = (active + kActivePseudoCount) / (count + 1);
        for (int c = 0; c < kClasses; ++c) {
            rates_[c] = activity * (counts[c] + kSharePriorCodes * model_.shares[c]) /
                        (active + kSharePriorCodes);
        }
    }

    const DelayModel& model_;
    float rates_[kClasses], log_odds_[kClasses], r_variance_ = 1;
    float wiener_[kClasses][Dimensions], squared_wiener_[kClasses][Dimensions];
};

}  // namespace wimaxbr::spread
