// The `amp` detector. The twin, python/wimaxbr/detect/amp/reference.py, states the algorithm.
#pragma once

#include <algorithm>

#include "detect/found.h"
#include "noise.h"
#include "prior.h"

namespace wimaxbr::amp {

constexpr float kDamping = 0.9f;
constexpr float kSettled = 3e-3f;
constexpr float kLockedSignificance = 11, kFreeSignificance = 13;

// The likely codes, best first, while the expected number of false ones is within budget.
inline void select(const Codes& codes, const Vector& idle, float false_budget, Found& found) {
    Vector& confidence = found.confidence;
    int size = 0;
    for (int k = 0; k < codes.count; ++k) {
        found.codes[size] = k;
        size += idle[k] < 0.5f;
    }
    const float temper = larger(0.9f - float(size) / codes.length, 0.4f);
    float expected_false = 0;
    for (int i = 0; i < size; ++i) {
        const int k = found.codes[i];
        confidence[k] = 1 / (1 + std::pow(idle[k] / (1 - idle[k]), temper));
        expected_false += 1 - confidence[k];
    }
    if (expected_false > false_budget) {
        std::sort(found.codes, found.codes + size, [&](int a, int b) { return idle[a] < idle[b]; });
        while (size > 0 && expected_false > false_budget) {
            expected_false -= 1 - confidence[found.codes[--size]];
        }
        std::sort(found.codes, found.codes + size);
    }
    found.size = size;
}

// One step of weighted least squares on the common phase, which is expected near 0.
inline float phase_step(const Vector& prediction, const Signal<2>& error, const Vector& weight,
                        int length, float angle) {
    float slope = -10 * angle, curvature = 10;
    for (int l = 0; l < length; ++l) {
        const float real = prediction[l] + error[0][l], imag = error[1][l];
        slope += weight[l] * real * imag;
        curvature += weight[l] * (square(real) + square(imag));
    }
    return slope / curvature;
}

template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, int max_iterations, float false_budget,
            Found& found) {
    constexpr bool kLocked = Parts == 1;
    const int length = codes.length, count = codes.count;
    const float power = typical_power(y, length);
    const float load = smaller(0.9f * power / count, 0.5f);
    Noise<kLocked> noise(0.12f * power);
    Prior prior(load, kLocked ? 0.001f : 0.01f);
    Signal<Parts> x, score, prediction, r, mean;
    Signal<2> error, weights;
    Vector idle;
    x.fill(count, kLocked ? load : 0);
    score.fill(length, 0);
    float doubt = count * load * (kLocked ? 1 - load : 1);
    float angle = 0, cosine = 1, sine = 0, variance = 1;

    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        codes.spread.multiply(set, x, prediction);
        if (kLocked) cosine = std::cos(angle), sine = std::sin(angle);
        const float limit = noise.largest_error(doubt);
        for (int l = 0; l < length; ++l) {
            error[0][l] = cosine * y[0][l] + sine * y[1][l];
            error[1][l] = cosine * y[1][l] - sine * y[0][l];
            for (int p = 0; p < Parts; ++p) error[p][l] -= prediction[p][l] -= doubt * score[p][l];
            const float cut = limit / larger(std::sqrt(error.power(l)), limit);
            for (int p = 0; p < 2; ++p) error[p][l] *= cut;
        }
        variance = Parts / noise.weigh(error, length, doubt, weights);
        if (kLocked) angle += phase_step(prediction[0], error, weights[1], length, angle);
        for (int p = 0; p < Parts; ++p) {
            for (int l = 0; l < length; ++l) score[p][l] = weights[0][l] * error[p][l] / Parts;
        }

        codes.despread.multiply(set, score, r);
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k) r[p][k] = x[p][k] + variance * r[p][k];
        }
        doubt += kDamping * (prior.denoise(r, count, variance, mean, idle) - doubt);
        float moved = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) {
                const float step = mean[p][k] - x[p][k];
                moved += square(step);
                x[p][k] += kDamping * step;
            }
        }
        if (iteration >= 3 && moved < kSettled * variance * std::sqrt(float(count))) break;
    }

    float peak = 0;
    for (int k = 0; k < count; ++k) {
        const float real = r[0][k], imag = kLocked ? 0.f : r[Parts - 1][k];
        peak = larger(peak, kLocked ? square(larger(real, 0)) / 2 : r.power(k));
        found.gain[0][k] = cosine * real - sine * imag;
        found.gain[1][k] = cosine * imag + sine * real;
    }
    found.sigma_noise = std::sqrt(noise.power());
    if (peak / variance >=
        std::log(float(count)) + (kLocked ? kLockedSignificance : kFreeSignificance))
        select(codes, idle, false_budget, found);
}

}  // namespace wimaxbr::amp
