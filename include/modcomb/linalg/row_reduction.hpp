#pragma once

#include <algorithm>
#include <cmath>
#include <modcomb/core/pointwise.hpp>
#include <modcomb/linalg/simd.hpp>
#include <numeric>
#include <vector>

namespace modcomb::detail {

/// Orthogonal operations on the rows of a small matrix, in any order of columns. A row is spare
/// until it becomes the pivot of a column. Zeros are skipped, and nothing is allocated.
class RowReduction {
 public:
  RowReduction(Index rows, Index columns)
      : storage_(Eigen::MatrixXd::Zero(round_up(columns, lanes), rows)),
        spare_(rows),
        touched_(rows + 1),
        reflector_(rows + 1) {}

  /// The transposed matrix, so that a row's numbers lie together, padded to whole vectors.
  [[nodiscard]] Eigen::MatrixXd& storage() { return storage_; }
  [[nodiscard]] double* row(Index i) { return storage_.data() + i * storage_.rows(); }

  /// Makes all rows spare.
  void restart() {
    spare_.resize(storage_.cols());
    std::iota(spare_.begin(), spare_.end(), 0);
  }

  void give_back(Index pivot) { spare_.push_back(pivot); }

  /// Over the spare rows: each column's sum of squares, and its product with the first column.
  void measure(Buffer& squares, Buffer& products) {
    for (Index first = 0; first < storage_.rows(); first += lanes) {
      Packet square = simd::pset1<Packet>(0);
      Packet product = square;
      for (const Index i : spare_) {
        const auto values = simd::ploadu<Packet>(row(i) + first);
        square = simd::pmadd(values, values, square);
        product = simd::pmadd(values, simd::pset1<Packet>(*row(i)), product);
      }
      simd::pstoreu(&squares[first], square);
      simd::pstoreu(&products[first], product);
    }
  }

  /// Reflects the spare rows so that just one has an entry in `column`, and returns that pivot;
  /// or -1 if their sum of squares is at most `negligible`. They are zero from `width` on.
  Index eliminate(Index column, double negligible, Index width) {
    count_ = 0;
    for (const Index i : spare_) {
      touched_[count_] = row(i);
      reflector_[count_] = row(i)[column];
      count_ += reflector_[count_] != 0 ? 1 : 0;
    }
    // The largest entry is the pivot, which keeps light rows accurate beside heavy ones.
    double squares = 0;
    Index largest = 0;
    for (Index i = 0; i < count_; ++i) {
      squares += reflector_[i] * reflector_[i];
      largest = std::abs(reflector_[i]) > std::abs(reflector_[largest]) ? i : largest;
    }
    if (squares <= negligible) {
      return -1;
    }
    const double length = std::copysign(std::sqrt(squares), reflector_[largest]);
    reflector_[largest] += length;
    const double factor = -1 / (length * reflector_[largest]);
    const Index padded = round_up(width, lanes);
    reflect<1>(reflect<2>(reflect<4>(0, padded, factor), padded, factor), padded, factor);
    for (Index i = 0; i < count_; ++i) {
      touched_[i][column] = 0;
    }
    touched_[largest][column] = -length;
    const Index pivot = (touched_[largest] - storage_.data()) / storage_.rows();
    *std::find(spare_.begin(), spare_.end(), pivot) = spare_.back();
    spare_.pop_back();
    return pivot;
  }

  /// Rotates two rows so that the second has no entry in `column`.
  void rotate(Index first_row, Index second_row, Index column) {
    double* const a = row(first_row);
    double* const b = row(second_row);
    const double inverse = 1 / std::sqrt(a[column] * a[column] + b[column] * b[column]);
    const auto cosine = simd::pset1<Packet>(a[column] * inverse);
    const auto sine = simd::pset1<Packet>(b[column] * inverse);
    for (Index i = 0; i < storage_.rows(); i += lanes) {
      const auto upper = simd::ploadu<Packet>(a + i);
      const auto lower = simd::ploadu<Packet>(b + i);
      simd::pstoreu(a + i, simd::pmadd(cosine, upper, simd::pmul(sine, lower)));
      simd::pstoreu(b + i, simd::psub(simd::pmul(cosine, lower), simd::pmul(sine, upper)));
    }
    b[column] = 0;
  }

 private:
  using Packet = simd::packet_traits<double>::type;
  static constexpr Index lanes = lanes_of<double>;

  /// Applies the reflector to bands of `Packets` vectors, and returns the first column left over.
  template <int Packets>
  Index reflect(Index first, Index end, double factor) {
    double* const* const rows = touched_.data();
    const double* const reflector = reflector_.data();
    const Index count = count_;
    for (; first + Packets * lanes <= end; first += Packets * lanes) {
      Packet sums[Packets] = {};  // NOLINT(modernize-avoid-c-arrays): keeps the SIMD attributes
      for (Index i = 0; i < count; ++i) {
        const auto entry = simd::pset1<Packet>(reflector[i]);
        MODCOMB_DETAIL_UNROLL
        for (int j = 0; j < Packets; ++j) {
          sums[j] = simd::pmadd(entry, simd::ploadu<Packet>(rows[i] + first + j * lanes), sums[j]);
        }
      }
      for (Index i = 0; i < count; ++i) {
        const auto entry = simd::pset1<Packet>(factor * reflector[i]);
        double* const values = rows[i] + first;
        MODCOMB_DETAIL_UNROLL
        for (int j = 0; j < Packets; ++j) {
          simd::pstoreu(values + j * lanes,
                        simd::pmadd(entry, sums[j], simd::ploadu<Packet>(values + j * lanes)));
        }
      }
    }
    return first;
  }

  Eigen::MatrixXd storage_;
  Columns spare_;
  std::vector<double*> touched_;  // the rows that the current reflector acts on
  Buffer reflector_;
  Index count_ = 0;
};

}  // namespace modcomb::detail
