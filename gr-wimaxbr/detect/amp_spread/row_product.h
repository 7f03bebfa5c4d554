// A matrix of +1 and -1 times a matrix of short rows. Each group of four input rows is expanded
// into its 16 signed sums, and every output row looks its sum up by its four bits.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace wimaxbr::spread {

// Dimensions complex values: the real parts, then the imaginary ones.
template <int Dimensions>
struct alignas(64) Row {
    float& operator[](int i) { return values[i]; }
    float operator[](int i) const { return values[i]; }
    float values[2 * Dimensions];
};

class RowProduct {
  public:
    // Entry (row, column) is entries[row * row_step + column * column_step].
    RowProduct(const double* entries, int rows, int columns, int row_step, int column_step)
        : rows_(rows), columns_(columns), bits_(rows * padded(columns) / kBlock) {
        for (int row = 0; row < rows; ++row) {
            for (int column = 0; column < columns; ++column) {
                const uint32_t negative = entries[row * row_step + column * column_step] < 0;
                bits_[column / kBlock * rows + row] |= negative << column % kBlock;
            }
        }
    }

    // The input must have this many rows, with zeros beyond the columns.
    static int padded(int columns) { return (columns + kBlock - 1) / kBlock * kBlock; }

    template <int Dimensions>
    void multiply(const Row<Dimensions>* __restrict in, Row<Dimensions>* __restrict out) const {
        constexpr int kWidth = 2 * Dimensions;
        std::fill_n(out, rows_, Row<Dimensions>{});
        Row<Dimensions> sums[kGroups][16];
        for (int first = 0; first < columns_; first += kBlock) {
            for (int group = 0; group < kGroups; ++group) {
                const Row<Dimensions>* four = in + first + 4 * group;
                for (int w = 0; w < kWidth; ++w) {
                    const float a = four[0][w], b = four[1][w], c = four[2][w], d = four[3][w];
                    const float low[4] = {a + b, b - a, a - b, -a - b};
                    const float high[4] = {c + d, d - c, c - d, -c - d};
#pragma GCC unroll 16
                    for (int i = 0; i < 16; ++i) sums[group][i][w] = low[i % 4] + high[i / 4];
                }
            }
            const uint32_t* bits = &bits_[first / kBlock * rows_];
            for (int row = 0; row < rows_; ++row) {
                const float* picked[kGroups];
                for (int group = 0; group < kGroups; ++group)
                    picked[group] = sums[group][bits[row] >> 4 * group & 15].values;
                for (int w = 0; w < kWidth; ++w) {
                    float total = out[row][w];
                    for (const float* sum : picked) total += sum[w];
                    out[row][w] = total;
                }
            }
        }
    }

  private:
    static constexpr int kGroups = 8, kBlock = 4 * kGroups;

    int rows_, columns_;
    std::vector<uint32_t> bits_;
};

}  // namespace wimaxbr::spread
