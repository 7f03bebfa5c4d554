// A matrix of +1 and -1, kept as bits. To multiply, each group of four inputs is expanded into
// its 16 signed sums, and every row looks its sum up by its four bits. With AVX-512 one
// instruction does that for 16 rows: 64 multiplications, from data that stays in the first cache.
#pragma once

#include <algorithm>
#include <array>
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
        : rows_((rows + 15) / 16 * 16),
          columns_(columns),
          bits_(rows_ * ((columns + 31) / 32)),
          folded_bits_(2 * bits_.size()) {
        for (int row = 0; row < rows; ++row) {
            for (int column = 0; column < columns; ++column) {
                const uint32_t negative = entries[row * row_step + column * column_step] < 0;
                bits_[column / 32 * rows_ + row] |= negative << column % 32;
            }
            for (int group = 0; 4 * group < columns; ++group) {
                const uint32_t four = bits_[group / 8 * rows_ + row] >> 4 * (group % 8);
                const uint32_t negated = four >> 3 & 1, index = (negated ? ~four : four) & 7;
                const int place = 8 * (group % 4);
                folded_bits_[group / 4 * rows_ + row] |= index << place | negated
                                                                              << (place + 31) % 32;
            }
        }
    }

    template <class Set>
    void multiply(Set set, const Vector& in, Vector& out) const {
        for (int first = 0; first < columns_; first += 32) {
            float tail[32];
            const float* inputs = padded(in.values + first, columns_ - first, tail);
            add_columns(set, inputs, &bits_[first / 32 * rows_], first > 0, out.values);
        }
    }

    template <class Set, int Parts>
    void multiply(Set set, const Signal<Parts>& in, Signal<Parts>& out) const {
        for (int p = 0; p < Parts; ++p) multiply(set, in[p], out[p]);
    }

#if defined(__x86_64__)
    void multiply(Avx2, const Vector& in, Vector& out) const {
        multiply_folded<1>({in.values}, &out);
    }

    template <int Parts>
    void multiply(Avx2, const Signal<Parts>& in, Signal<Parts>& out) const {
        std::array<const float*, Parts> inputs;
        for (int p = 0; p < Parts; ++p) inputs[p] = in[p].values;
        multiply_folded<Parts>(inputs, out.parts);
    }
#endif

  private:
    // The inputs themselves, or if too few are left, a copy that zeros fill.
    template <int Size>
    [[gnu::always_inline]] static const float* padded(const float* inputs, int left,
                                                      float (&tail)[Size]) {
        if (left >= Size) return inputs;
        for (int i = 0; i < Size; ++i) tail[i] = i < left ? inputs[i] : 0.f;
        return tail;
    }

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
    // A register holds only 8 sums: those in which a group's last input is added. The other 8 are
    // their negatives. All parts share the work on the bits.
    template <int Parts>
    [[gnu::noinline]] WIMAXBR_AVX2 void multiply_folded(std::array<const float*, Parts> in,
                                                        Vector* out) const {
        const __m256i top_bit = _mm256_set1_epi32(INT32_MIN);
        const __m256i next_byte = _mm256_broadcastsi128_si256(
            _mm_setr_epi8(1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12));
        const uint32_t* bits = folded_bits_.data();
        const int rows = rows_, columns = columns_;
        for (int first = 0; first < columns; first += 16, bits += rows) {
            __m256 sums[Parts][4];
            for (int p = 0; p < Parts; ++p) {
                float tail[16];
                const float* inputs = padded(in[p] + first, columns - first, tail);
                for (int group = 0; group < 4; ++group, inputs += 4) {
                    sums[p][group] = _mm256_set1_ps(inputs[3]);
                    for (int i = 0; i < 3; ++i)
                        sums[p][group] += inputs[i] * _mm256_load_ps(kSigns[i]);
                }
                if (first == 0) std::fill_n(out[p].values, rows, 0.f);
            }
            for (int row = 0; row < rows; row += 8) {
                __m256i index = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bits + row));
                __m256 totals[Parts];
                for (int p = 0; p < Parts; ++p) totals[p] = _mm256_load_ps(out[p].values + row);
                for (int group = 0; group < 4; ++group) {
                    const __m256 sign = _mm256_castsi256_ps(_mm256_and_si256(index, top_bit));
                    for (int p = 0; p < Parts; ++p) {
                        totals[p] +=
                            _mm256_xor_ps(sign, _mm256_permutevar8x32_ps(sums[p][group], index));
                    }
                    index = _mm256_shuffle_epi8(index, next_byte);
                }
                for (int p = 0; p < Parts; ++p) _mm256_store_ps(out[p].values + row, totals[p]);
            }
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
    // For AVX2, a byte for each group: its index, with its sign in the bit below that byte.
    std::vector<uint32_t> folded_bits_;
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
