// Run-time choice of instruction set. A kernel is a template that `run_on` inlines whole into a
// function compiled for that set, so nothing outside those functions needs a newer processor.
#pragma once

#include <string>
#include <vector>

#if defined(__x86_64__)
#define WIMAXBR_AVX2 __attribute__((target("avx2,fma")))
#define WIMAXBR_AVX512 __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw")))
#endif

namespace wimaxbr {

struct Portable {};
struct Avx2 {};
struct Avx512 {};

// The sets that this processor runs, slowest first. `run_on` takes an index into them.
inline std::vector<std::string> instruction_sets() {
    std::vector<std::string> names{"portable"};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        names.emplace_back("avx2");
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
            names.emplace_back("avx512");
        }
    }
#endif
    return names;
}

template <class Kernel>
__attribute__((flatten)) void run_portable(const Kernel& kernel) {
    kernel(Portable{});
}

#if defined(__x86_64__)
template <class Kernel>
WIMAXBR_AVX2 __attribute__((flatten)) void run_avx2(const Kernel& kernel) {
    kernel(Avx2{});
}

template <class Kernel>
WIMAXBR_AVX512 __attribute__((flatten)) void run_avx512(const Kernel& kernel) {
    kernel(Avx512{});
}
#endif

template <class Kernel>
void run_on([[maybe_unused]] int set, const Kernel& kernel) {
#if defined(__x86_64__)
    if (set == 2) return run_avx512(kernel);
    if (set == 1) return run_avx2(kernel);
#endif
    run_portable(kernel);
}

}  // namespace wimaxbr
