#pragma once

// Householder reflections and Givens rotations that update a QR factorisation as columns come and
// go (Golub and Van Loan, Matrix Computations, section 5.1).

#include <algorithm>
#include <cmath>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/padded_vectors.hpp>
#include <vector>

namespace modcomb::detail {

/// Orthogonal operations on the rows of a small matrix, in any order of columns. A row is spare
/// until it becomes the pivot of a column. Zeros are skipped, and nothing is allocated.
class RowReduction {
 public:
  RowReduction(Index rows, Index columns)
      : storage_(Eigen::MatrixXd::Zero(stride_for(columns), rows)),
        columns_(columns),
        spare_(rows),
        touched_(rows + 1),
        reflector_(rows + 1) {}

  /// The transposed matrix, so that a row's numbers lie together, padded to whole vectors.
  [[nodiscard]] Eigen::MatrixXd& storage() { return storage_; }

  /// Makes the first `rows` rows spare, and leaves the others out.
  void restart(Index rows) {
    spare_.resize(rows);
    for (Index i = 0; i < rows; ++i) {
      spare_[i] = &storage_(0, i);
    }
  }

  void give_back(double* pivot) { spare_.push_back(pivot); }

  /// Over the spare rows: each column's sum of squares, and its product with the first column.
  void measure(Buffer& squares, Buffer& products) {
    for (Index first = 0; first < columns_; first += lanes) {
      P square = P{};
      P product = square;
      for (const double* const row : spare_) {
        const auto values = P::load(row + first);
        square = square.plus(values, values);
        product = product.plus(values, P::filled(*row));
      }
      square.store(&squares[first]);
      product.store(&products[first]);
    }
  }

  /// Reflects the spare rows so that just one has an entry in `column`, and returns that pivot;
  /// or null if their sum of squares is at most `negligible`. They are zero from `width` on.
  double* eliminate(Index column, double negligible, Index width) {
    Index count = 0;
    for_each_band(width,
                  [&]<int Packets>(Index first) { count = multiply<Packets>(column, first); });
    const double squares = products_[column];
    if (squares <= negligible) {
      return nullptr;
    }
    // The pivot is an entry of at least the mean size, which keeps light rows accurate.
    const double mean = 0.99 * squares / static_cast<double>(count);
    Index position = count - 1;
    while (position > 0 && reflector_[position] * reflector_[position] < mean) {
      --position;
    }
    double* const pivot = touched_[position];
    const double length = std::copysign(std::sqrt(squares), reflector_[position]);
    reflector_[position] += length;
    const Reflection reflection{count, pivot, length, -1 / (length * reflector_[position])};
    for_each_band(width, [&]<int Packets>(Index first) { reflect<Packets>(reflection, first); });
    for (Index i = 0; i < count; ++i) {
      touched_[i][column] = 0;
    }
    pivot[column] = -length;
    std::size_t place = spare_.size() - 1;
    while (spare_[place] != pivot) {
      --place;
    }
    spare_[place] = spare_.back();
    spare_.pop_back();
    return pivot;
  }

  /// Rotates two rows so that the second has no entry in `column`.
  void rotate(double* a, double* b, Index column) const {
    const double inverse = 1 / std::sqrt(a[column] * a[column] + b[column] * b[column]);
    rotate_padded(a[column] * inverse, b[column] * inverse, a, b, columns_);
    b[column] = 0;
  }

 private:
  using P = Packet<>;
  static constexpr Index lanes = lanes_of<double>;

  static constexpr int band = has_many_registers(native_bytes) ? 8 : 6;

  /// An odd number of vectors, or a column's entries would crowd a few sets of the cache.
  static Index stride_for(Index columns) {
    return ((round_up(columns, lanes) / lanes) | 1) * lanes;
  }

  struct Reflection {
    Index count;
    const double* pivot;
    double length;
    double factor;
  };

  /// Covers `width` columns with bands whose sums fit the registers.
  template <class Visit>
  static void for_each_band(Index width, const Visit& visit) {
    Index first = 0;
    for (; width - first > (band - 1) * lanes; first += band * lanes) {
      visit.template operator()<band>(first);
    }
    visit_rest<band - 1>(first, width, visit);
  }

  template <int Packets, class Visit>
  static void visit_rest(Index first, Index width, const Visit& visit) {
    if constexpr (Packets > 0) {
      width - first > (Packets - 1) * lanes ? visit.template operator()<Packets>(first)
                                            : visit_rest<Packets - 1>(first, width, visit);
    }
  }

  /// Notes the spare rows that have an entry in `column`, and its products with a band of columns.
  template <int Packets>
  Index multiply(Index column, Index first) {
    double** const rows = touched_.data();
    double* const reflector = reflector_.data();
    Index count = 0;
    P sums[Packets] = {};  // NOLINT(modernize-avoid-c-arrays)
    for (double* const row : spare_) {
      if (const double entry = row[column]; entry != 0) {
        rows[count] = row;
        reflector[count++] = entry;
        MODCOMB_DETAIL_UNROLL
        for (int j = 0; j < Packets; ++j) {
          sums[j] = sums[j].plus(P::filled(entry), P::load(row + first + j * lanes));
        }
      }
    }
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Packets; ++j) {
      sums[j].store(&products_[first + j * lanes]);
    }
    return count;
  }

  template <int Packets>
  void reflect(const Reflection reflection, Index first) {
    double* const* const rows = touched_.data();
    const double* const reflector = reflector_.data();
    P sums[Packets];  // NOLINT(modernize-avoid-c-arrays)
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Packets; ++j) {
      const Index at = first + j * lanes;
      sums[j] = P::filled(reflection.factor) *
                P::load(&products_[at])
                    .plus(P::filled(reflection.length), P::load(reflection.pivot + at));
    }
    for (Index i = 0; i < reflection.count; ++i) {
      const auto entry = P::filled(reflector[i]);
      double* const row = rows[i];
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < Packets; ++j) {
        double* const values = row + first + j * lanes;
        P::load(values).plus(entry, sums[j]).store(values);
      }
    }
  }

  Eigen::MatrixXd storage_;
  Index columns_;
  std::vector<double*> spare_;
  std::vector<double*> touched_;  // the rows that the current reflector acts on
  Buffer reflector_;
  Buffer products_ = Buffer(storage_.rows());
};

}  // namespace modcomb::detail
