// The reference, detect/amp_spread/reference.py, has the equations and the origin of each constant.
#include "search.h"

#include <algorithm>
#include <vector>

namespace wimaxbr::spread {
namespace {

constexpr float kDamping = 0.75f, kModelErrorShare = 0.002f, kTolerance = 1e-2f, kWorseRatio = 1,
                kSignificance = 14, kIdleOddsFactor = 4;

// misfit = y - A x. `channels` is room for each carrier's sum over the codes.
template <int D>
void subtract_fit(const Search& fixed, const Signal<2>& y, const Row<D>* x, Row<D>* channels,
                  Signal<2>& misfit) {
    fixed.spread.multiply(x, channels);
    for (int l = 0; l < fixed.length; ++l) {
        const float *q = &fixed.model.basis[2 * D * l], *g = channels[l].values;
        float real = 0, imag = 0;
#pragma GCC unroll 1
        for (int d = 0; d < D; ++d) {
            real += g[d] * q[d] - g[D + d] * q[D + d];
            imag += g[d] * q[D + d] + g[D + d] * q[d];
        }
        misfit[0][l] = y[0][l] - real;
        misfit[1][l] = y[1][l] - imag;
    }
}

template <int Dimensions>
void search_in(const Search& fixed, const Signal<2>& y, float amp_residual_power, Found& found) {
    constexpr int D = Dimensions;
    const int length = fixed.length, count = fixed.count, rows = RowProduct::padded(count);
    std::vector<Row<D>> storage(4 * rows + RowProduct::padded(length));
    Row<D>*x = storage.data(), *mean = x + rows, *damped_x = mean + rows, *r = damped_x + rows;
    Row<D>* carriers = r + rows;

    const float power = amp::robust_power(y, length);
    float prediction_variance = amp::kInitialSignalShare * power;
    SpreadPrior<D> prior(
        fixed.model,
        smaller(prediction_variance / fixed.model.mean_power() / count, amp::kMaxInitialActivity));
    Signal<2> misfit = y, residual, scaled_residual;
    scaled_residual.fill(length, 0);
    Vector idle;
    float residual_power = 1;

    for (int iteration = 1; iteration <= fixed.max_search_iterations; ++iteration) {
        // 1. Output linear step.
        if (iteration > 1) subtract_fit(fixed, y, x, carriers, misfit);
        for (int p = 0; p < 2; ++p) {
            for (int l = 0; l < length; ++l)
                residual[p][l] = misfit[p][l] + prediction_variance * scaled_residual[p][l];
        }

        // 2. Output nonlinear step.
        residual_power = larger(amp::robust_power(residual, length), prediction_variance);
        const float limit = std::sqrt(amp::kPowerClipRatio * residual_power);
        const float damping = iteration > 1 ? kDamping : 1, r_variance = residual_power / length;
        for (int l = 0; l < length; ++l) {
            const float scale =
                limit / larger(std::sqrt(residual.power(l)), limit) / residual_power;
            for (int p = 0; p < 2; ++p)
                scaled_residual[p][l] += damping * (scale * residual[p][l] - scaled_residual[p][l]);
        }

        // 3. Input linear step.
        for (int l = 0; l < length; ++l) {
            const float* __restrict q = &fixed.model.basis[2 * D * l];
            const float real = r_variance * scaled_residual[0][l];
            const float imag = r_variance * scaled_residual[1][l];
#pragma GCC unroll 1
            for (int d = 0; d < D; ++d) {
                carriers[l][d] = real * q[d] + imag * q[D + d];
                carriers[l][D + d] = imag * q[d] - real * q[D + d];
            }
        }
        fixed.despread.multiply(carriers, r);
        float *flat_x = x->values, *flat_damped = damped_x->values, *flat_r = r->values;
        for (int i = 0; i < 2 * D * count; ++i)
            flat_r[i] += flat_damped[i] += damping * (flat_x[i] - flat_damped[i]);

        // 4. Input nonlinear step.
        prediction_variance =
            prior.denoise(r, count, r_variance + kModelErrorShare * power / length, mean, idle);
        float step_energy = 0;
        const float* flat_mean = mean->values;
        for (int i = 0; i < 2 * D * count; ++i) step_energy += square(flat_mean[i] - flat_x[i]);
        std::swap(x, mean);
        if (iteration >= amp::kMinIterations &&
            step_energy < kTolerance * r_variance * std::sqrt(float(count)))
            break;
    }
    if (residual_power >= kWorseRatio * amp_residual_power) return;

    float least_idle = 1;
    for (int k = 0; k < count; ++k) {
        const float first = square(r[k][0]) + square(r[k][D]) + square(kMinMagnitude);
        float whole = first;
        for (int d = 1; d < D; ++d) whole += square(x[k][d]) + square(x[k][D + d]);
        for (int p = 0; p < 2; ++p) found.gain[p][k] = r[k][p * D] * std::sqrt(whole / first);
        least_idle = smaller(least_idle, idle[k]);
        idle[k] *= kIdleOddsFactor / (1 + (kIdleOddsFactor - 1) * idle[k]);
    }
    found.size = 0;
    if (least_idle < std::exp(-kSignificance))
        amp::select(length, count, idle, fixed.false_budget, found);

    std::fill_n(mean, count, Row<D>{});
    for (int i = 0; i < found.size; ++i) mean[found.codes[i]] = x[found.codes[i]];
    subtract_fit(fixed, y, mean, carriers, misfit);
    found.sigma_noise = std::sqrt(dot(misfit, misfit, length) / length);
}

}  // namespace

void search(int set, const Search& fixed, const Signal<2>& y, float amp_residual_power,
            Found& found) {
    run_on(set, [&](auto) {
        fixed.model.dimensions == 16 ? search_in<16>(fixed, y, amp_residual_power, found)
                                     : search_in<32>(fixed, y, amp_residual_power, found);
    });
}

}  // namespace wimaxbr::spread
