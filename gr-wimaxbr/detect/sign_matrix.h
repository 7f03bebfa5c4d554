// A matrix of +1 and -1, kept as bits. To multiply, each group of four inputs is expanded into
// its 16 signed sums, and every row looks its sum up by its four bits. With AVX-512 one
// instruction does that for 16 rows: 64 multiplications, from data that stays in the first cache.
#pragma once

#include <cstdint>
#include <vector>

#include "instruction_set.h"
#include "vectors.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace wimaxbr {

class SignMatrix {
  public:
    // Entry (row, column) is entries[row * row_step + column * column_step].
    SignMatrix(const double* entries, int rows, int columns, int row_step, int column_step)
        : rows_((rows + 15) / 16 * 16), columns_(columns), bits_(rows_ * ((columns + 31) / 32)) {
        for (int row = 0; row < rows; ++row) {
            for (int column = 0; column < columns; ++column) {
                const uint32_t negative = entries[row * row_step + column * column_step] < 0;
                bits_[column / 32 * rows_ + row] |= negative << column % 32;
            }
        }
    }

    template <class Set>
    void multiply(Set set, const Vector& in, Vector& out) const {
        for (int first = 0; first < columns_; first += 32) {
            const float* inputs = in.values + first;
            float tail[32];
            if (first + 32 > columns_) {
                for (int i = 0; i < 32; ++i) tail[i] = first + i < columns_ ? inputs[i] : 0.f;
                inputs = tail;
            }
            add_columns(set, inputs, &bits_[first / 32 * rows_], first > 0, out.values);
        }
    }

    template <class Set, int Parts>
    void multiply(Set set, const Signal<Parts>& in, Signal<Parts>& out) const {
        for (int p = 0; p < Parts; ++p) multiply(set, in[p], out[p]);
    }

  private:
    alignas(64) static constexpr float kSigns[4][16] = {
        {1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1},
        {1, 1, -1, -1, 1, 1, -1, -1, 1, 1, -1, -1, 1, 1, -1, -1},
        {1, 1, 1, 1, -1, -1, -1, -1, 1, 1, 1, 1, -1, -1, -1, -1},
        {1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1, -1}};

    // Each of these takes 32 columns, and adds them to `out` or starts it. Inlined into every
    // kernel they are no faster, and the build takes far longer.
    [[gnu::noinline]] void add_columns(Portable, const float* in, const uint32_t* bits, bool add,
                                       float* out) const {
        float sums[8][16] = {};
        for (int column = 0; column < 32; ++column) {
            for (int i = 0; i < 16; ++i) sums[column / 4][i] += in[column] * kSigns[column % 4][i];
        }
        for (int row = 0; row < rows_; ++row) {
            float total = add ? out[row] : 0.f;
            for (int group = 0; group < 8; ++group)
                total += sums[group][bits[row] >> 4 * group & 15];
            out[row] = total;
        }
    }

#if defined(__x86_64__)
    // A register holds only the 8 sums of three inputs, so the fourth has its sign flipped apart.
    [[gnu::noinline]] WIMAXBR_AVX2 void add_columns(Avx2, const float* in, const uint32_t* bits,
                                                    bool add, float* out) const {
        __m256 sums[8];
        for (int group = 0; group < 8; ++group) {
            sums[group] = _mm256_setzero_ps();
            for (int i = 0; i < 3; ++i)
                sums[group] += in[4 * group + i] * _mm256_load_ps(kSigns[i]);
        }
        for (int row = 0; row < rows_; row += 8) {
            __m256i index = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bits + row));
            __m256 total = add ? _mm256_load_ps(out + row) : _mm256_setzero_ps();
            for (int group = 0; group < 8; ++group) {
                const __m256i sign = _mm256_slli_epi32(_mm256_srli_epi32(index, 3), 31);
                total +=
                    _mm256_permutevar8x32_ps(sums[group], index) +
                    _mm256_xor_ps(_mm256_set1_ps(in[4 * group + 3]), _mm256_castsi256_ps(sign));
                index = _mm256_srli_epi32(index, 4);
            }
            _mm256_store_ps(out + row, total);
        }
    }

    // The masked forms compile to the plain ones, without GCC 12's false warning about them.
    [[gnu::noinline]] WIMAXBR_AVX512 void add_columns(Avx512, const float* in, const uint32_t* bits,
                                                      bool add, float* out) const {
        __m512 sums[8];
        for (int group = 0; group < 8; ++group) {
            sums[group] = _mm512_setzero_ps();
            for (int i = 0; i < 4; ++i)
                sums[group] += in[4 * group + i] * _mm512_load_ps(kSigns[i]);
        }
        const int rows = rows_;
        for (int row = 0; row < rows; row += 16) {
            __m512i index = _mm512_loadu_si512(bits + row);
            __m512 total = add ? _mm512_load_ps(out + row) : _mm512_setzero_ps();
            for (int group = 0; group < 8; ++group) {
                total += _mm512_maskz_permutexvar_ps(0xffff, index, sums[group]);
                index = _mm512_maskz_srli_epi32(0xffff, index, 4);
            }
            _mm512_store_ps(out + row, total);
        }
    }
#endif

    int rows_;  // Rounded up to whole registers.
    int columns_;
    std::vector<uint32_t> bits_;
};

// The code matrix C, with one code a column.
struct Codes {
    Codes(const double* entries, int rows, int columns)
        : length(rows),
          count(columns),
          spread(entries, rows, columns, columns, 1),
          despread(entries, columns, rows, 1, columns) {}

    int length;
    int count;
    SignMatrix spread;    // C
    SignMatrix despread;  // C^T
};

// out = M^T in, for a dense M with `rows` rows of `columns` entries.
template <int Parts>
void multiply_transposed(const float* matrix, int rows, int columns, const Signal<2>& in,
                         Signal<Parts>& out) {
    out.fill(columns, 0);
    int row = 0;
    for (; row + 4 <= rows; row += 4) {
        const float* __restrict m = matrix + row * columns;
        for (int p = 0; p < Parts; ++p) {
            const float a = in[p][row], b = in[p][row + 1], c = in[p][row + 2], d = in[p][row + 3];
            for (int k = 0; k < columns; ++k) {
                out[p][k] +=
                    a * m[k] + b * m[columns + k] + c * m[2 * columns + k] + d * m[3 * columns + k];
            }
        }
    }
    for (; row < rows; ++row) {
        for (int p = 0; p < Parts; ++p) {
            for (int k = 0; k < columns; ++k) out[p][k] += in[p][row] * matrix[row * columns + k];
        }
    }
}

}  // namespace wimaxbr
