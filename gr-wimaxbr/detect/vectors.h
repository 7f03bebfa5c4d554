// Fixed-size work arrays, and arithmetic that compilers can vectorise.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

namespace wimaxbr {

constexpr int kMaxSize = 1024;

struct alignas(64) Vector {
    float& operator[](int i) { return values[i]; }
    float operator[](int i) const { return values[i]; }
    float values[kMaxSize + 80];  // The excess keeps neighbours out of each other's cache sets.
};

// A real vector (one part, for locked phase) or a complex one (two parts, for free phase).
template <int Parts>
struct Signal {
    Vector& operator[](int part) { return parts[part]; }
    const Vector& operator[](int part) const { return parts[part]; }

    float power(int i) const {
        float sum = 0;
        for (int p = 0; p < Parts; ++p) sum += parts[p][i] * parts[p][i];
        return sum;
    }

    void fill(int size, float value) {
        for (int p = 0; p < Parts; ++p) {
            for (int i = 0; i < size; ++i) parts[p][i] = value;
        }
    }

    Vector parts[Parts];
};

// The real part of a^H b.
template <int Parts>
float dot(const Signal<Parts>& a, const Signal<Parts>& b, int size) {
    float sum = 0;
    for (int i = 0; i < size; ++i) {
        for (int p = 0; p < Parts; ++p) sum += a[p][i] * b[p][i];
    }
    return sum;
}

inline float square(float x) {
    return x * x;
}
inline float larger(float a, float b) {
    return a > b ? a : b;
}
inline float smaller(float a, float b) {
    return a < b ? a : b;
}
inline float clip(float x, float low, float high) {
    return smaller(larger(x, low), high);
}

// exp(max(x, -40)) for x <= 0, to 1 part in 10^5. The floor keeps denormals away.
inline float decay(float x) {
    const float octaves = larger(x, -40.f) * 1.44269504f + 127.f;
    const int32_t whole = static_cast<int32_t>(octaves);
    const float f = octaves - static_cast<float>(whole);
    const int32_t bits = whole << 23;
    float scale;
    std::memcpy(&scale, &bits, sizeof scale);
    return scale *
           (1.f + f * (0.69304401f + f * (0.24128269f + f * (0.05224090f + f * 0.01342655f))));
}

// I0(x) exp(-x) for x >= 0: a rational fit to its square, good to 0.04%.
inline float scaled_bessel(float x) {
    x = smaller(x, 1e8f);
    return std::sqrt(
        (1.f + x * (0.4091465f + x * (0.2494241f + x * 0.1896777f))) /
        (1.f + x * (2.3986385f + x * (2.6925266f + x * (1.2367445f + x * 1.1917801f)))));
}

// 1 - I1(x) / I0(x) for x >= 0, the circular variance of a von Mises distribution of concentration
// x: a rational fit, good to 0.13%.
inline float von_mises_variance(float x) {
    x = smaller(x, 1e8f);
    return (1.f + x * (0.1665972f + x * (0.0673147f + x * 0.0753133f))) /
           (1.f + x * (0.6568044f + x * (0.4668279f + x * (0.0889950f + x * 0.1506266f))));
}

}  // namespace wimaxbr
