// With the input as M rows of 8 lanes, x[8 m + l], and W_n = exp(-2 pi j / n):
//
//     X[k + M i] = sum over l of W_8^(l i) W_N^(l k) (sum over m of x[8 m + l] W_M^(m k)).
//
// The inner sum is a transform down the rows, which all lanes do at once. The outer one is the same
// after each 8 rows have been transposed.
#include "fft.h"

#include <cmath>
#include <utility>
#include <vector>

namespace wimaxbr {
namespace {

constexpr int kLanes = 8;
using Lanes = float __attribute__((vector_size(4 * kLanes), may_alias));
#ifdef __clang__
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
using LaneNumbers = int32_t __attribute__((vector_size(4 * kLanes)));
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, LaneNumbers{__VA_ARGS__})
#endif

struct Plan {
    explicit Plan(int size) : rows(size / kLanes), row_of(rows) {
        for (int k = 0; k < rows; ++k) {
            for (int bit = 1; bit < rows; bit *= 2) row_of[k] = 2 * row_of[k] + ((k & bit) != 0);
            row_turns.emplace_back(std::polar(1.0, -2 * M_PI * k / rows));
            for (int lane = 0; lane < kLanes; ++lane)
                lane_turns.set(k * kLanes + lane,
                               Sample(std::polar(1.0, -2 * M_PI * k * lane / size)));
        }
    }

    int rows;
    std::vector<int> row_of;  // Where the transform down the rows leaves k: at its bits reversed.
    std::vector<Sample> row_turns;
    Rails lane_turns;
};

const Plan& plan_for(int size) {
    static const Plan plans[] = {Plan(64), Plan(128), Plan(256), Plan(512), Plan(1024), Plan(2048)};
    return plans[__builtin_ctz(size / kLeastFftSize)];
}

// (a, b) becomes (a + b, (a - b) turn).
[[gnu::always_inline]] inline void butterfly(Lanes* real, Lanes* imag, int a, int b, Sample turn) {
    const Lanes real_step = real[a] - real[b], imag_step = imag[a] - imag[b];
    real[a] += real[b], imag[a] += imag[b];
    real[b] = real_step * turn.real() - imag_step * turn.imag();
    imag[b] = real_step * turn.imag() + imag_step * turn.real();
}

// The same for a turn of 1, or with `quarter` of -j.
[[gnu::always_inline]] inline void butterfly(Lanes* real, Lanes* imag, int a, int b, bool quarter) {
    const Lanes real_step = real[a] - real[b], imag_step = imag[a] - imag[b];
    real[a] += real[b], imag[a] += imag[b];
    real[b] = quarter ? imag_step : real_step;
    imag[b] = quarter ? -real_step : imag_step;
}

// The transform of 8 rows, which it leaves in the order 0 4 2 6 1 5 3 7.
[[gnu::always_inline]] inline void eight_rows(Lanes* real, Lanes* imag) {
    constexpr float kRoot = M_SQRT1_2;
    butterfly(real, imag, 0, 4, false);
    butterfly(real, imag, 1, 5, Sample(kRoot, -kRoot));
    butterfly(real, imag, 2, 6, true);
    butterfly(real, imag, 3, 7, Sample(-kRoot, -kRoot));
#pragma GCC unroll 4
    for (const int a : {0, 1, 4, 5}) butterfly(real, imag, a, a + 2, a % 2 == 1);
#pragma GCC unroll 4
    for (const int a : {0, 2, 4, 6}) butterfly(real, imag, a, a + 1, false);
}

[[gnu::always_inline]] inline void transpose(Lanes* rows) {
    Lanes pairs[kLanes], fours[kLanes];
#pragma GCC unroll 4
    for (const int n : {0, 2, 4, 6}) {
        pairs[n] = WIMAXBR_SHUFFLE(rows[n], rows[n + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        pairs[n + 1] = WIMAXBR_SHUFFLE(rows[n], rows[n + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
#pragma GCC unroll 4
    for (const int n : {0, 1, 4, 5}) {
        fours[n + n % 2] = WIMAXBR_SHUFFLE(pairs[n], pairs[n + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        fours[n + n % 2 + 1] = WIMAXBR_SHUFFLE(pairs[n], pairs[n + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
#pragma GCC unroll 4
    for (int n = 0; n < 4; ++n) {
        rows[n] = WIMAXBR_SHUFFLE(fours[n], fours[n + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        rows[n + 4] = WIMAXBR_SHUFFLE(fours[n], fours[n + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

[[gnu::always_inline]] inline Lanes* lanes(const float* values) {
    return reinterpret_cast<Lanes*>(const_cast<float*>(values));
}

}  // namespace

WIMAXBR_VECTORISED
void fft(Rails& in, int size, Direction direction, Rails& out) {
    const Plan& plan = plan_for(size);
    const int rows = plan.rows;
    Lanes *real = lanes(in.real), *imag = lanes(in.imag);
    Lanes *out_real = lanes(out.real), *out_imag = lanes(out.imag);
    if (direction == Direction::kInverse) std::swap(real, imag), std::swap(out_real, out_imag);

    for (int half = rows / 2, stride = 1; half >= kLanes; half /= 2, stride *= 2) {
        for (int first = 0; first < rows; first += 2 * half) {
            for (int n = 0; n < half; ++n)
                butterfly(real + first, imag + first, n, n + half, plan.row_turns[n * stride]);
        }
    }
    for (int first = 0; first < rows; first += kLanes) eight_rows(real + first, imag + first);

    constexpr int kRowOf[kLanes] = {0, 4, 2, 6, 1, 5, 3, 7};
    const Lanes *turn_real = lanes(plan.lane_turns.real), *turn_imag = lanes(plan.lane_turns.imag);
    for (int block = 0; block < rows / kLanes; ++block) {
        Lanes block_real[kLanes], block_imag[kLanes];
#pragma GCC unroll 8
        for (int n = 0; n < kLanes; ++n) {
            const int k = block * kLanes + n, row = plan.row_of[k];
            block_real[n] = real[row] * turn_real[k] - imag[row] * turn_imag[k];
            block_imag[n] = real[row] * turn_imag[k] + imag[row] * turn_real[k];
        }
        transpose(block_real), transpose(block_imag);
        eight_rows(block_real, block_imag);
#pragma GCC unroll 8
        for (int i = 0; i < kLanes; ++i) {
            out_real[block + i * rows / kLanes] = block_real[kRowOf[i]];
            out_imag[block + i * rows / kLanes] = block_imag[kRowOf[i]];
        }
    }
}

WIMAXBR_VECTORISED
void phase_ramp(double amplitude, double first_rad, double step_rad, int count, Rails& out) {
    const std::complex<double> step = std::polar(1.0, step_rad);
    std::complex<double> start = std::polar(1.0, first_rad) * amplitude, stride = 1;
    Lanes real, imag;
    for (int lane = 0; lane < kLanes; ++lane, stride = multiply(stride, step))
        real[lane] = stride.real(), imag[lane] = stride.imag();
    for (int row = 0; row < count / kLanes; ++row, start = multiply(start, stride)) {
        const Sample turn(start);
        lanes(out.real)[row] = real * turn.real() - imag * turn.imag();
        lanes(out.imag)[row] = real * turn.imag() + imag * turn.real();
    }
}

}  // namespace wimaxbr
