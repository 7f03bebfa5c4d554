// The reference, python/wimaxbr/phy/references/prediction.py, states the algorithm.
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "kernels.h"

namespace wimaxbr {
namespace {

using Complex = std::complex<double>;
using Row = std::array<Complex, kMaxOrder>;
constexpr int kLags = kMaxOrder + 1;
constexpr int kReachFrames = 4;
constexpr int kWindowsPerCoefficient = 2;
constexpr double kLoading = 1e-6;

// The highest order that the history supports, or 0.
int supported_order(const History& history) {
    for (int order = std::min(kMaxOrder, history.depths[0]); order > 0; --order) {
        const auto ends = std::count_if(history.depths, history.depths + history.frames - order,
                                        [order](int32_t depth) { return depth > order; });
        if (ends >= kWindowsPerCoefficient * order) return order;
    }
    return 0;
}

// Solves the normal equations by elimination. They are positive definite, so it needs no pivots.
[[gnu::always_inline]] inline Row autoregression(const History& history, int order) {
    // sums[i][d] is R[i, i + d], forwards in time.
    Complex sums[kLags][kLags] = {};
    for (int64_t end = 0; end < history.frames - order; ++end) {
        if (history.depths[end] <= order) continue;
        const float* products = reinterpret_cast<const float*>(history.products + end * kLags);
        double* rails = reinterpret_cast<double*>(sums);
        for (int n = 0; n < 2 * (order + 1) * kLags; ++n) rails[n] += products[n];
    }
    const auto forwards = [&](int i, int j) {
        const Complex sum = sums[std::min(i, j)][std::abs(j - i)];
        return i <= j ? sum : std::conj(sum);
    };
    const auto covariance = [&](int i, int j) {
        return forwards(i, j) + std::conj(forwards(order - i, order - j));
    };
    Complex matrix[kMaxOrder][kMaxOrder];
    Row a{};
    for (int i = 0; i < order; ++i) {
        for (int j = 0; j < order; ++j) matrix[i][j] = covariance(i + 1, j + 1);
        matrix[i][i] += kLoading * covariance(0, 0).real();
        a[i] = covariance(i + 1, 0);
    }
    for (int pivot = 0; pivot < order; ++pivot) {
        for (int i = pivot + 1; i < order; ++i) {
            const Complex factor = matrix[i][pivot] / matrix[pivot][pivot].real();
            for (int j = pivot + 1; j < order; ++j)
                matrix[i][j] -= multiply(factor, matrix[pivot][j]);
            a[i] -= multiply(factor, a[pivot]);
        }
    }
    for (int i = order - 1; i >= 0; --i) {
        for (int j = i + 1; j < order; ++j) a[i] -= multiply(matrix[i][j], a[j]);
        a[i] /= matrix[i][i].real();
    }
    return a;
}

Complex lagrange(int time, double fraction, int reach, double turn_rad) {
    double weight = 1;
    for (int other = 1 - reach; other <= reach; ++other) {
        if (other != time) weight *= (fraction - other) / (time - other);
    }
    return weight * std::polar(1.0, turn_rad * (fraction - time));
}

}  // namespace

WIMAXBR_VECTORISED
void prediction_filters(const History& history, double horizon_frames, Sample* filters) {
    Complex one_frame = 0;
    for (int64_t t = 0; t < history.frames; ++t) {
        if (history.depths[t] > 1) one_frame += history.products[t * kLags + 1];
    }
    const double turn_rad = -std::arg(one_frame);
    const int fitted_order = supported_order(history), order = std::max(fitted_order, 1);
    const Row coefficients =
        fitted_order ? autoregression(history, order) : Row{std::polar(1.0, turn_rad)};

    const int whole = static_cast<int>(horizon_frames);
    std::vector<Row> extended(kMaxOrder + whole + kReachFrames);
    for (int k = 0; k < kMaxOrder; ++k) extended[k][kMaxOrder - 1 - k] = 1;
    for (size_t k = kMaxOrder; k < extended.size(); ++k) {
        for (int lag = 0; lag < order; ++lag) {
            for (int n = 0; n < kMaxOrder; ++n)
                extended[k][n] += multiply(coefficients[lag], extended[k - 1 - lag][n]);
        }
    }

    const double fraction = horizon_frames - whole;
    const int reach = std::min(kReachFrames, order);
    Row horizon{}, hindsight{};
    for (int time = 1 - reach; time <= reach; ++time) {
        const Complex weight = lagrange(time, fraction, reach, turn_rad);
        for (int n = 0; n < kMaxOrder; ++n)
            horizon[n] += multiply(weight, extended[kMaxOrder - 1 + whole + time][n]);
    }
    for (int time = 1 - kReachFrames; time <= kReachFrames; ++time)
        hindsight[kReachFrames - time] = lagrange(time, fraction, kReachFrames, turn_rad);
    for (const Row& row : {extended[kMaxOrder], horizon, hindsight}) {
        for (const Complex& weight : row) *filters++ = Sample(weight);
    }
}

}  // namespace wimaxbr
