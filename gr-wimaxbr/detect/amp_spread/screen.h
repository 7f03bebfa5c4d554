// Whether `amp` has left codes unexplained. The reference, detect/amp_spread/screen.py, has the
// test and the origin of each constant.
#pragma once

#include <vector>

#include "detect/amp/detector.h"

namespace wimaxbr::spread {

constexpr float kPairThreshold = 4.5f, kLeftPower = 0.2f;
constexpr float kResidualShare = 0.14f, kMinResidualPower = 0.25f;
constexpr float kUnevenRatio = 1.05f, kUnevenResidualShare = 0.3f;

class Screen {
  public:
    // `pairs` holds the first carrier of every pair, and then the second.
    Screen(const double* codes, int count, const int64_t* pairs, int size)
        : count_(count),
          first_(pairs, pairs + size),
          second_(pairs + size, pairs + 2 * size),
          signs_(pair_signs(codes).data(), count, size, size, 1) {}

    template <class Set>
    bool leaves_codes(Set set, const amp::Leftover& leftover) const {
        const bool is_uneven = leftover.noise_power > kUnevenRatio * leftover.residual_power;
        const float share = is_uneven ? kUnevenResidualShare : kResidualShare;
        if (leftover.residual_power > larger(share * leftover.symbol_power, kMinResidualPower))
            return true;
        const int size = first_.size();
        if (size == 0) return false;
        const Signal<2>& e = leftover.weighted_residual;
        Signal<1> products, statistics;
        for (int i = 0; i < size; ++i) {
            const int l = first_[i], m = second_[i];
            products[0][i] = e[0][l] * e[0][m] + e[1][l] * e[1][m];
        }
        signs_.multiply(set, products, statistics);
        const float deviation_power = leftover.residual_power / std::sqrt(2.f * size);
        const float discount = smaller(1, kPairThreshold * deviation_power / kLeftPower);
        float peak = 0;
        for (int k = 0; k < count_; ++k)
            peak = larger(peak, statistics[0][k] * (leftover.idle[k] < 0.5f ? discount : 1));
        return peak > kPairThreshold * std::sqrt(dot(products, products, size));
    }

  private:
    std::vector<double> pair_signs(const double* codes) const {
        std::vector<double> signs;
        for (int k = 0; k < count_; ++k) {
            for (size_t i = 0; i < first_.size(); ++i)
                signs.push_back(codes[first_[i] * count_ + k] * codes[second_[i] * count_ + k]);
        }
        return signs;
    }

    int count_;
    std::vector<int> first_, second_;
    SignMatrix signs_;
};

}  // namespace wimaxbr::spread
