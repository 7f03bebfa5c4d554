// The lp-TLS algorithm. The twin is python/wimaxbr/detect/tls/reference.py.
#pragma once

#include "detect/found.h"

namespace wimaxbr::tls {

constexpr int kAscentSteps = 4, kLockedSolverSteps = 6, kFreeSolverSteps = 12;
constexpr float kFirstSmoothing = 0.1f, kLastSmoothing = 0.001f, kSolved = 3e-5f;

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

    // Q = (C x - y) x^H / (1 + |x|^2)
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

// Moves x towards the solution of (xi A^H A + diag(ridge)) x = target, by conjugate gradients.
template <int Parts, class Set>
void solve(const Codes& codes, const Basis<Parts, Set>& basis, float xi, const Vector& ridge,
           const Signal<Parts>& target, Signal<Parts>& x) {
    const int count = codes.count;
    Signal<Parts> carriers, image, residual, direction;
    Vector scale;
    const auto apply = [&](const Signal<Parts>& in) {
        basis.multiply(in, carriers);
        basis.multiply_adjoint(carriers, image);
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k) image[p][k] = xi * image[p][k] + ridge[k] * in[p][k];
        }
    };
    apply(x);
    for (int k = 0; k < count; ++k) {
        scale[k] = 1 / (ridge[k] + xi * codes.length);
        for (int p = 0; p < Parts; ++p) {
            residual[p][k] = target[p][k] - image[p][k];
            direction[p][k] = scale[k] * residual[p][k];
        }
    }
    float size = dot(residual, direction, count);
    for (int step = 0; step < (Parts == 1 ? kLockedSolverSteps : kFreeSolverSteps) &&
                       size > kSolved * xi * codes.length;
         ++step) {
        apply(direction);
        const float stride = size / dot(direction, image, count);
        float next_size = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) {
                x[p][k] += stride * direction[p][k];
                residual[p][k] -= stride * image[p][k];
            }
            next_size += scale[k] * residual.power(k);
        }
        const float keep = next_size / size;
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < count; ++k)
                direction[p][k] = scale[k] * residual[p][k] + keep * direction[p][k];
        }
        size = next_size;
    }
}

// `start` is the transposed pseudo-inverse of C.
template <int Parts, class Set>
void detect(Set set, const Codes& codes, const Signal<2>& y, const float* start, float xi,
            float tolerance, float threshold, int max_iterations, Found& found) {
    const int count = codes.count;
    Signal<Parts> seen, x, previous, matched, target;
    Vector weight, ridge;
    Basis<Parts, Set> basis(codes);
    for (int p = 0; p < Parts; ++p) {
        for (int l = 0; l < codes.length; ++l) seen[p][l] = y[p][l];
    }
    multiply_transposed(start, codes.length, count, y, x);

    float smoothing = kFirstSmoothing;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        for (int k = 0; k < count; ++k) {
            const float size = std::sqrt(x.power(k) + smoothing);
            weight[k] = 1 / (size * std::sqrt(size));
            ridge[k] = weight[k];
            for (int p = 0; p < Parts; ++p) previous[p][k] = x[p][k];
        }
        smoothing = larger(smoothing / 2, kLastSmoothing);
        basis.multiply_adjoint(seen, matched);
        for (int ascent = 0; ascent < (Parts == 1 ? kAscentSteps : 1); ++ascent) {
            for (int k = 0; k < count; ++k) {
                for (int p = 0; p < Parts; ++p)
                    target[p][k] = xi * matched[p][k] + (ridge[k] - weight[k]) / 2;
            }
            solve(codes, basis, xi, ridge, target, x);
            if constexpr (Parts == 1) {
                for (int k = 0; k < count; ++k) {
                    ridge[k] = clip(ridge[k] * clip(std::fabs(2 * x[0][k] - 1), 0.25f, 4.f),
                                    0.01f * weight[k], 1e6f);
                }
            }
        }
        basis.update(x, seen);
        float moved = 0;
        for (int k = 0; k < count; ++k) {
            for (int p = 0; p < Parts; ++p) moved += square(x[p][k] - previous[p][k]);
        }
        if (moved < square(tolerance) && smoothing <= kLastSmoothing) break;
    }
    keep_above_threshold(set, codes, y, x, threshold, found);
}

}  // namespace wimaxbr::tls
