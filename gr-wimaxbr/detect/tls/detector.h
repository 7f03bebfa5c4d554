// The paper's lp-TLS algorithm. The reference, detect/tls/reference.py, has the equations and the
// origin of each constant.
#pragma once

#include "detect/found.h"

namespace wimaxbr::tls {

constexpr int kAscentSteps = 4, kLockedSolverSteps = 6, kFreeSolverSteps = 12;
constexpr float kFirstSmoothing = 0.1f, kLastSmoothing = 0.001f, kSolverTolerance = 3e-5f;
constexpr float kMinAscentFactor = 0.25f, kMaxAscentFactor = 4;
constexpr float kMinDiagonalShare = 0.01f, kMaxDiagonal = 1e6f;

// The basis C - Q, where the paper's update always gives Q = q u^H.
template <int Parts, class Set>
class Basis {
  public:
    explicit Basis(const Codes& codes) : codes_(codes) {
        q_.fill(codes.length, 0);
        u_.fill(codes.count, 0);
    }

    void multiply(const Signal<Parts>& in, Signal<Parts>& out) const {
        codes_.spread.multiply(Set{}, in, out);
        subtract_outer(q_, codes_.length, u_, codes_.count, in, out);
    }

    void multiply_adjoint(const Signal<Parts>& in, Signal<Parts>& out) const {
        codes_.despread.multiply(Set{}, in, out);
        subtract_outer(u_, codes_.count, q_, codes_.length, in, out);
    }

    // Step 4: Q = (C x - y) x^H / (1 + |x|^2)
    void update(const Signal<Parts>& x, const Signal<Parts>& y) {
        codes_.spread.multiply(Set{}, x, q_);
        const float scale = 1 / (1 + dot(x, x, codes_.count));
        for (int p = 0; p < Parts; ++p) {
            for (int l = 0; l < codes_.length; ++l) q_[p][l] = (q_[p][l] - y[p][l]) * scale;
            for (int k = 0; k < codes_.count; ++k) u_[p][k] = x[p][k];
        }
    }

  private:
    // out -= left (right^H in)
    static void subtract_outer(const Signal<Parts>& left, int left_size, const Signal<Parts>& right,
                               int right_size, const Signal<Parts>& in, Signal<Parts>& out) {
        const float real = dot(right, in, right_size);
        for (int p = 0; p < Parts; ++p) {
            for (int i = 0; i < left_size; ++i) out[p][i] -= real * left[p][i];
        }
        if constexpr (Parts == 2) {
            float imag = 0;
            for (int i = 0; i < right_size; ++i)
                imag += right[0][i] * in[1][i] - right[1][i] * in[0][i];
            for (int i = 0; i < left_size; ++i) {
                out[0][i] += imag * left[1][i];
                out[1][i] -= imag * left[0][i];
            }
        }
    }

    const Codes& codes_;
    Signal<Parts> q_, u_;
};

// Step 3: moves x towards the solution of (xi A^H A + diag(diagonal)) x = target.
template <int Parts, class Set>
void conjugate_gradients(const Codes& codes, const Basis<Parts, Set>& basis, float xi,
                         const Vector& diagonal, const Signal<Parts>& target, Signal<Parts>& x) {
    const int count = codes.count;
    Signal<Parts> carriers, image, residual, direction;
    Vector preconditioner;
    const auto apply = [&](const Signal<Parts>& in) {
        basis.multiply(in, carriers);
        basis.multiply_adjoint(carriers, image);
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k) image[p][k] = xi * image[p][k] + diagonal[k] * in[p][k];
        }
    };
    apply(x);
    for (int k = 0; k < count; ++k) {
        preconditioner[k] = 1 / (diagonal[k] + xi * codes.length);
        for (int p = 0; p < Parts; ++p) {
            residual[p][k] = target[p][k] - image[p][k];
            direction[p][k] = preconditioner[k] * residual[p][k];
        }
    }
    float energy = dot(residual, direction, count);
    for (int step = 0; step < (Parts == 1 ? kLockedSolverSteps : kFreeSolverSteps) &&
                       energy > kSolverTolerance * xi * codes.length;
         ++step) {
        apply(direction);
        const float step_size = energy / dot(direction, image, count);
        float next_energy = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) {
                x[p][k] += step_size * direction[p][k];
                residual[p][k] -= step_size * image[p][k];
            }
            next_energy += preconditioner[k] * residual.power(k);
        }
        const float conjugation = next_energy / energy;
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k)
                direction[p][k] =
                    preconditioner[k] * residual[p][k] + conjugation * direction[p][k];
        }
        energy = next_energy;
    }
}

// `pseudo_inverse` is pinv(C), transposed.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, const float* pseudo_inverse, float xi,
            float nu, float threshold, int max_iterations, Found& found) {
    const int count = codes.count;
    Signal<Parts> usable, x, previous, matched, target;
    Vector weight, diagonal;
    Basis<Parts, Set> basis(codes);
    for (int p = 0; p < Parts; ++p) {
        for (int l = 0; l < codes.length; ++l) usable[p][l] = y[p][l];
    }
    multiply_transposed(pseudo_inverse, codes.length, count, y, x);  // Step 1.

    float smoothing = kFirstSmoothing;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        for (int k = 0; k < count; ++k) {
            const float magnitude = std::sqrt(x.power(k) + smoothing);
            weight[k] = 1 / (magnitude * std::sqrt(magnitude));  // |x|^(p - 2)
            diagonal[k] = weight[k];
            for (int p = 0; p < Parts; ++p) previous[p][k] = x[p][k];
        }
        smoothing = larger(smoothing / 2, kLastSmoothing);

        // Steps 2 and 3. `diagonal` holds W + 2 mu, in place of mu.
        basis.multiply_adjoint(usable, matched);
        for (int ascent = 0; ascent < (Parts == 1 ? kAscentSteps : 1); ++ascent) {
            for (int k = 0; k < count; ++k) {
                for (int p = 0; p < Parts; ++p)
                    target[p][k] = xi * matched[p][k] + (diagonal[k] - weight[k]) / 2;
            }
            conjugate_gradients(codes, basis, xi, diagonal, target, x);
            if constexpr (Parts == 1) {
                for (int k = 0; k < count; ++k) {
                    diagonal[k] = clip(diagonal[k] * clip(std::fabs(2 * x[0][k] - 1),
                                                          kMinAscentFactor, kMaxAscentFactor),
                                       kMinDiagonalShare * weight[k], kMaxDiagonal);
                }
            }
        }

        // Steps 4 and 5.
        basis.update(x, usable);
        float step_energy = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) step_energy += square(x[p][k] - previous[p][k]);
        }
        if (step_energy < square(nu) && smoothing <= kLastSmoothing) break;
    }
    keep_above_threshold(set, codes, y, x, threshold, found);
}

}  // namespace wimaxbr::tls
