#pragma once

// Turns a controller's cost |r - A d|^2 into a plain distance. With A = Q L for a lower triangular
// L, and w = L d, the cost is |w - centre|^2 plus a constant. L comes from Householder reflections,
// so A'A is never formed.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/plan_problem.hpp>
#include <modcomb/numerics/optimisers/row_reduction.hpp>

namespace modcomb::detail {

/// Where the cost barely depends on some change of the plan, as on controls that dead time keeps
/// from acting, it is damped: it gains a term |damping (d - anchor)|^2, as in the proximal point
/// method. Moving the anchor to the solution, and solving again, takes that term's effect away.
class CostFactor {
 public:
  explicit CostFactor(const PlanSizes& sizes)
      : sizes_(sizes),
        rows_(sizes.terms + sizes.unknowns(), sizes.unknowns()),
        pivots_(sizes.unknowns()),
        squares_(rows_.storage().rows()),
        damping_(sizes.controls),
        residuals_(sizes.terms) {}

  /// Writes the rows of the inverse of L as the first columns of `inverse`.
  void factorise(const Tangent& tangent, Eigen::MatrixXd& inverse) {
    // A cost that once needed damping will again, so it stays damped.
    if (!is_damped_) {
      condition_ = invert(tangent, inverse);
      is_damped_ = !(condition_ < 1 / damping_share);
    }
    if (is_damped_) {
      invert(tangent, inverse);
    }
  }

  [[nodiscard]] bool is_damped() const { return is_damped_; }

  /// The sum of squares of the cost's slopes by one control, over all stages.
  [[nodiscard]] double squares_of(Index control) const {
    double sum = 0;
    for (Index i = control; i < sizes_.unknowns(); i += sizes_.controls) {
      sum += squares_[i] + damping_[control] * damping_[control];
    }
    return sum;
  }

  /// The w at which the cost is least: L^-T (A'r + pull). The anchor is zero.
  void find_centre(const Tangent& tangent, const Eigen::MatrixXd& inverse, Buffer& centre) {
    std::fill(centre.begin(), centre.end(), 0);
    std::copy(tangent.pull.begin(), tangent.pull.end(), gradient_.begin());
    add_correction(tangent, tangent.residuals, inverse, centre);
    // That formula loses twice as many digits as the condition number has.
    for (const double enough : {300.0, 1e5}) {
      if (!(condition_ < enough)) {
        refine_centre(tangent, inverse, zeros_, centre);
      }
    }
  }

  /// A step of iterative refinement on `centre`, for this `anchor`.
  void refine_centre(const Tangent& tangent, const Eigen::MatrixXd& inverse, const Buffer& anchor,
                     Buffer& centre) {
    const Index count = sizes_.unknowns();
    std::fill(workspace_.begin(), workspace_.end(), 0);
    for (Index i = 0; i < count; ++i) {
      workspace_[i] = padded_dot(column_data(inverse, i), centre.data(), i + 1);
      const double damping = damping_[i % sizes_.controls];
      gradient_[i] = tangent.pull[i] + damping * damping * (anchor[i] - workspace_[i]);
    }
    for (Index term = 0; term < sizes_.terms; ++term) {
      residuals_[term] = tangent.residuals[term] -
                         padded_dot(column_data(tangent.slopes, term), workspace_.data(), count);
    }
    add_correction(tangent, residuals_, inverse, centre);
  }

 private:
  /// The damping, as a share of a control's usual slopes.
  static constexpr double damping_share = 1e-7;

  void add_correction(const Tangent& tangent, const Buffer& residuals,
                      const Eigen::MatrixXd& inverse, Buffer& centre) {
    const Index count = sizes_.unknowns();
    ColumnSum{tangent.slopes.data(), tangent.slopes.rows(), residuals.data(), sizes_.terms}.add_to(
        gradient_.data(), count);
    ColumnSum{inverse.data(), inverse.rows(), gradient_.data(), count, true}.add_to(centre.data(),
                                                                                    count);
  }

  /// An unstable model has huge slopes by the first controls, so the median stands for the usual.
  void choose_damping() {
    const double largest = largest_magnitude(squares_.data(), sizes_.unknowns());
    for (Index control = 0; control < sizes_.controls; ++control) {
      Index count = 0;
      for (Index i = control; i < sizes_.unknowns(); i += sizes_.controls) {
        workspace_[count] = squares_[i];
        count += squares_[i] > 0 ? 1 : 0;
      }
      double usual = largest > 0 ? largest : 1;
      if (count > 0) {
        const auto middle = workspace_.begin() + count / 2;
        std::nth_element(workspace_.begin(), middle, workspace_.begin() + count);
        usual = std::max(*middle, 1e-12 * largest_magnitude(workspace_.data(), count));
      }
      damping_[control] = damping_share * std::sqrt(usual);
    }
  }

  void load(const Tangent& tangent) {
    Eigen::MatrixXd& rows = rows_.storage();
    copy_columns(tangent.slopes.data(), tangent.slopes.rows(), rows.data(), rows.rows(),
                 tangent.slopes.rows(), sizes_.terms);
    rows_.restart(sizes_.terms);
    rows_.measure(squares_, workspace_);
    if (is_damped_) {
      choose_damping();
      std::fill(column_data(rows, sizes_.terms), rows.data() + rows.size(), 0);
      for (Index i = 0; i < sizes_.unknowns(); ++i) {
        rows(i, sizes_.terms + i) = damping_[i % sizes_.controls];
      }
      rows_.restart(rows.cols());
    }
  }

  /// Returns an estimate of the condition number in which the controls' units play no part.
  double invert(const Tangent& tangent, Eigen::MatrixXd& inverse) {
    load(tangent);
    // From the last control on, since that one is in the fewest terms.
    for (Index i = sizes_.unknowns() - 1; i >= 0; --i) {
      pivots_[i] = rows_.eliminate(i, 0, i + 1);
      if (pivots_[i] == nullptr) {
        return infinity;
      }
    }
    for (Index i = 0; i < sizes_.unknowns(); ++i) {
      double* const row = column_data(inverse, i);
      const double scale = 1 / pivots_[i][i];
      ColumnSum{inverse.data(), inverse.rows(), pivots_[i], i, true}.write_to(row, i + 1, -scale);
      row[i] = scale;
    }
    double sum = 0;
    for (Index control = 0; control < sizes_.controls; ++control) {
      for (Index i = control; i < sizes_.unknowns(); i += sizes_.controls) {
        const double* const row = column_data(inverse, i);
        sum += padded_dot(row, row, i + 1) * std::max(squares_[i], squares_[control]);
      }
    }
    return std::sqrt(sum / static_cast<double>(sizes_.unknowns()));
  }

  PlanSizes sizes_;
  RowReduction rows_;
  std::vector<const double*> pivots_;  // the rows of L
  Buffer squares_;                     // of each column of A
  Buffer damping_;
  double condition_ = 0;
  bool is_damped_ = false;
  Buffer residuals_;
  Buffer zeros_ = squares_;
  Buffer gradient_ = squares_;
  Buffer workspace_ = squares_;
};

}  // namespace modcomb::detail
