// The iteration and the report of `amp`. The reference, detect/amp/reference.py, has the equations
// and the origin of each constant.
#pragma once

#include <algorithm>

#include "detect/found.h"
#include "noise.h"
#include "prior.h"

namespace wimaxbr::amp {

constexpr float kInitialSignalShare = 0.9f, kInitialNoiseShare = 0.12f, kMaxInitialActivity = 0.5f;
constexpr float kDamping = 0.9f;
constexpr float kTolerance = 3e-3f;
constexpr int kMinIterations = 4;
constexpr float kPhasePrecision = 10;
constexpr float kLockedSignificance = 11, kFreeSignificance = 13;
constexpr float kMaxTempering = 0.9f, kMinTempering = 0.4f;

// Calibrates the likely codes' confidences, and keeps the best while the expected number of false
// ones is within budget.
inline void select(int length, int count, const Vector& idle, float false_budget, Found& found) {
    Vector& confidence = found.confidence;
    int size = 0;
    for (int k = 0; k < count; ++k) {
        found.codes[size] = k;
        size += idle[k] < 0.5f;
    }
    const float tempering = larger(kMaxTempering - float(size) / length, kMinTempering);
    float expected_false = 0;
    for (int i = 0; i < size; ++i) {
        const int k = found.codes[i];
        confidence[k] = 1 / (1 + std::pow(idle[k] / (1 - idle[k]), tempering));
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

// The change of theta that turns the carriers towards the real axis.
inline float phase_step(const Vector& prediction, const Signal<2>& residual,
                        const Vector& precision, int length, float theta) {
    float slope = -kPhasePrecision * theta, curvature = kPhasePrecision;
    for (int l = 0; l < length; ++l) {
        const float real = prediction[l] + residual[0][l], imag = residual[1][l];
        slope += precision[l] * real * imag;
        curvature += precision[l] * (square(real) + square(imag));
    }
    return slope / curvature;
}

// What the iteration left unexplained.
struct Leftover {
    float symbol_power, residual_power, noise_power;
    Signal<2> weighted_residual;
    Vector idle;
};

template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, int max_iterations, float false_budget,
            Found& found, Leftover& leftover) {
    constexpr bool kLocked = Parts == 1;
    const int length = codes.length, count = codes.count;
    const float power = robust_power(y, length);
    const float activity = smaller(kInitialSignalShare * power / count, kMaxInitialActivity);
    NoiseMixture<kLocked> noise(kInitialNoiseShare * power);
    GainPrior prior(activity, kLocked);
    Signal<Parts> x, scaled_residual, prediction, r, mean;
    Signal<2> residual, precisions;
    Vector& idle = leftover.idle;
    x.fill(count, kLocked ? activity : 0);
    scaled_residual.fill(length, 0);
    float prediction_variance = count * activity * (kLocked ? 1 - activity : 1);
    float theta = 0, cosine = 1, sine = 0, r_variance = 1;

    for (int iteration = 1; iteration <= max_iterations; ++iteration) {
        // 1. Output linear step. The loop also forms the clipped residual.
        codes.spread.multiply(set, x, prediction);
        if (kLocked) cosine = std::cos(theta), sine = std::sin(theta);
        const float limit = noise.residual_limit(prediction_variance);
        for (int l = 0; l < length; ++l) {
            residual[0][l] = cosine * y[0][l] + sine * y[1][l];
            residual[1][l] = cosine * y[1][l] - sine * y[0][l];
            for (int p = 0; p < Parts; ++p) {
                prediction[p][l] -= prediction_variance * scaled_residual[p][l];
                residual[p][l] -= prediction[p][l];
            }
            const float cut = limit / larger(std::sqrt(residual.power(l)), limit);
            for (int p = 0; p < 2; ++p) residual[p][l] *= cut;
        }

        // 2. Output nonlinear step. A complex variance is twice that of one real dimension.
        r_variance = Parts / noise.output_step(residual, length, prediction_variance, precisions);
        if (kLocked) theta += phase_step(prediction[0], residual, precisions[1], length, theta);
        for (int p = 0; p < Parts; ++p) {
            for (int l = 0; l < length; ++l)
                scaled_residual[p][l] = precisions[0][l] * residual[p][l] / Parts;
        }

        // 3. Input linear step.
        codes.despread.multiply(set, scaled_residual, r);
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k) r[p][k] = x[p][k] + r_variance * r[p][k];
        }

        // 4. Input nonlinear step, damped.
        prediction_variance +=
            kDamping * (prior.denoise(r, count, r_variance, mean, idle) - prediction_variance);
        float step_energy = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) {
                const float step = mean[p][k] - x[p][k];
                step_energy += square(step);
                x[p][k] += kDamping * step;
            }
        }
        if (iteration >= kMinIterations &&
            step_energy < kTolerance * r_variance * std::sqrt(float(count)))
            break;
    }

    leftover.symbol_power = power;
    leftover.noise_power = noise.power();
    leftover.residual_power = 2 * length * r_variance / Parts;
    for (int p = 0; p < 2; ++p) {
        for (int l = 0; l < length; ++l)
            leftover.weighted_residual[p][l] = precisions[p][l] * residual[p][l];
    }

    float peak = 0;
    for (int k = 0; k < count; ++k) {
        const float real = r[0][k], imag = kLocked ? 0.f : r[Parts - 1][k];
        peak = larger(peak, kLocked ? square(larger(real, 0)) / 2 : r.power(k));
        found.gain[0][k] = cosine * real - sine * imag;
        found.gain[1][k] = cosine * imag + sine * real;
    }
    found.sigma_noise = std::sqrt(noise.power());
    if (peak / r_variance >=
        std::log(float(count)) + (kLocked ? kLockedSignificance : kFreeSignificance))
        select(length, count, idle, false_budget, found);
}

}  // namespace wimaxbr::amp
