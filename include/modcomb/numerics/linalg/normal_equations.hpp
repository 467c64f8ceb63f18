#pragma once

// The cheap route to the R of a tall matrix A: the Cholesky factor of A'A. It takes half the
// operations of Householder reflections, but squares the condition number (Higham, Accuracy and
// Stability of Numerical Algorithms, section 20.4). So it gives a result only where that is safe.
//
// Scale the columns to length 1. Rounding then changes each entry of A'A by about epsilon, and so
// changes |A x|^2, for any x, by a share of about epsilon * trace((A'A)^-1). That trace is a sum
// with a term for each column, here called its inflation. It is large where the column nearly
// follows from those before it, be it a feature or a target that the features fit closely.
//
// Often a few columns hold nearly all the inflation. A trial on some rows finds them, and they are
// orthogonalised before they are multiplied: A T takes the place of A, with a triangular T. This is
// the preconditioning of CholeskyQR2 (Yamamoto et al., 2015), for those columns alone.

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/linalg/aligned_block.hpp>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// A'A, summed over blocks of rows.
class NormalEquations {
 public:
  /// Products among the columns after the first `reduced` are not needed.
  NormalEquations(Index columns, Index reduced)
      : columns_(columns),
        reduced_(reduced),
        products_(Eigen::MatrixXd::Zero(round_up(reduced, 4), round_up(columns + 2, 4))) {}

  /// The columns that a block must have. Those beyond the columns of A are zero.
  [[nodiscard]] Index padded_columns() const { return products_.cols(); }

  /// It may change `block`.
  void add(AlignedBlock& block) {
    if (!inflated_.empty()) {
      orthogonalise(block);
    }
    with_best_instructions([&]<int Bytes>() MODCOMB_DETAIL_INLINE {
      constexpr int width = has_many_registers(Bytes) ? 4 : 3;
      for (Index row = 0; row < reduced_; row += 4) {
        for (Index column = row; column < columns_; column += width) {
          const auto tile = inner_products<Packet<double, Bytes>, 4, width>(
              block.column(row), block.column(column), block.rows());
          MODCOMB_DETAIL_UNROLL
          for (int j = 0; j < width; ++j) {
            MODCOMB_DETAIL_UNROLL
            for (int i = 0; i < 4; ++i) {
              products_(row + i, column + j) += tile[i][j];
            }
          }
        }
      }
    });
  }

  /// Both must stem from the same `prepared`.
  void merge(const NormalEquations& other) { products_ += other.products_; }

  /// An empty sum for rows like those that were added here, or none if this route does not suit
  /// them. Decisions on rank, tiny angles and tiny residuals are always left to reflections.
  [[nodiscard]] std::optional<NormalEquations> prepared() const {
    const Cholesky factor = factorised();
    const Eigen::MatrixXd inverse = scaled_inverse(factor);
    if (!(inverse.squaredNorm() < most_trial_inflation)) {
      return {};
    }
    NormalEquations empty(columns_, reduced_);
    empty.inflated_ = inflated_columns(inverse);
    const Index count = std::ssize(empty.inflated_);
    if (2 * count > columns_) {
      return {};  // reflections are then as quick
    }
    Eigen::MatrixXd units = Eigen::MatrixXd::Zero(reduced_, count);
    for (Index j = 0; j < count; ++j) {
      const Index column = empty.inflated_[j];
      units(column, j) = std::sqrt(products_(column, column));
    }
    empty.weights_ = factor.solve_upper(std::move(units));
    return empty;
  }

  /// The first `reduced` rows of R, unless they would have lost too many digits.
  [[nodiscard]] std::optional<Eigen::MatrixXd> safe_triangle() const {
    const Cholesky factor = factorised();
    if (const Eigen::MatrixXd inverse = scaled_inverse(factor);
        !(inverse.squaredNorm() <= most_inflation)) {
      return {};
    }
    Eigen::MatrixXd triangle(reduced_, columns_);
    set_block(triangle, 0, 0, factor.lower().transpose());
    set_block(triangle, 0, reduced_,
              factor.solve_lower(products_.block(0, reduced_, reduced_, columns_ - reduced_)));
    restore_columns(triangle);
    return all_finite(triangle.data(), triangle.size()) ? std::optional(triangle) : std::nullopt;
  }

 private:
  /// For an error of 1e-11, a tenth of the combiners' default tolerance.
  static constexpr double most_inflation = 1e-11 / epsilon_of<double>;
  /// A condition number of about 1e5, at which a trial still gives T to six digits.
  static constexpr double most_trial_inflation = 1e10;

  [[nodiscard]] Cholesky factorised() const {
    return Cholesky(products_.topLeftCorner(reduced_, reduced_).transpose());
  }

  /// R^-1 for columns of A with length 1. The squared length of its column is that one's inflation.
  /// It is not finite if A'A is singular, or if its entries have come close to overflow or
  /// underflow.
  [[nodiscard]] Eigen::MatrixXd scaled_inverse(const Cholesky& factor) const {
    Eigen::MatrixXd lengths = Eigen::MatrixXd::Zero(reduced_, reduced_);
    for (Index i = 0; i < reduced_; ++i) {
      const double square = products_(i, i);
      lengths(i, i) = square > 1e-280 && square < 1e280 ? std::sqrt(square) : infinity;
    }
    return factor.solve_lower(std::move(lengths)).transpose();
  }

  /// Those with more than half of an even share of `most_inflation`; the other half is a margin for
  /// the rows outside the trial. Orthogonalising a column also deflates those after it, so they are
  /// judged from left to right, while `inverse` follows the change of basis.
  static Columns inflated_columns(Eigen::MatrixXd inverse) {
    const Index count = inverse.cols();
    Columns inflated;
    for (Index j = 0; j < count; ++j) {
      const double* const own = column_data(inverse, j);
      if (dot(own, own, j + 1) > most_inflation / static_cast<double>(2 * count)) {
        inflated.push_back(j);
        for (Index later = j + 1; later < count; ++later) {
          inverse(j, later) /= own[j];
          add_scaled(-inverse(j, later), own, column_data(inverse, later), j);
        }
      }
    }
    return inflated;
  }

  /// From rows of A to rows of A T.
  void orthogonalise(AlignedBlock& block) const {
    const Index count = weights_.cols();
    AlignedBlock columns(block.rows(), round_up(count, 2));
    with_best_instructions([&]<int Bytes>() MODCOMB_DETAIL_INLINE {
      for (Index first = 0; first < reduced_; first += 4) {
        for (Index pair = 0; pair < count; pair += 2) {
          InnerProducts<4, 2> negated{};
          for (Index i = 0; i < std::min<Index>(4, reduced_ - first); ++i) {
            negated[i] = {-weights_(first + i, pair),
                          pair + 1 < count ? -weights_(first + i, pair + 1) : 0};
          }
          subtract_product<Packet<double, Bytes>, 4, 2>(block.column(first), negated,
                                                        columns.column(pair), block.rows());
        }
      }
    });
    for (Index j = 0; j < count; ++j) {
      std::copy_n(columns.column(j), block.rows(), block.column(inflated_[j]));
    }
  }

  /// From the R of A T to that of A, by substitution from the left.
  void restore_columns(Eigen::MatrixXd& triangle) const {
    for (Index j = 0; const Index column : inflated_) {
      double* const entries = column_data(triangle, column);
      for (Index i = 0; i < column; ++i) {
        add_scaled(-weights_(i, j), column_data(triangle, i), entries, i + 1);
      }
      set_divided(weights_(column, j++), entries, entries, column + 1);
    }
  }

  Index columns_;
  Index reduced_;
  Eigen::MatrixXd products_;  // from the diagonal to the right, with room for the last tile
  Columns inflated_;          // the columns that are orthogonalised
  Eigen::MatrixXd weights_;   // their columns of T, whose others are those of the identity
};

}  // namespace modcomb::detail
