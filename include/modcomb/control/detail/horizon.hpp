#pragma once

// Writes the `Tangent` at a plan, a stage at a time. The states are eliminated by simulation, which
// is called condensing. While a model's matrices stay the same, the slopes are not computed again.

#include <algorithm>
#include <modcomb/control/control_model.hpp>
#include <modcomb/control/detail/growth_monitor.hpp>
#include <modcomb/control/detail/plan_problem.hpp>
#include <modcomb/control/detail/stage.hpp>
#include <modcomb/control/detail/weights.hpp>
#include <modcomb/detail/linalg/padded_product.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Call `start`, then `weigh_controls` and `advance` for each stage while it `goes_on`, and then
/// `finish`. If that returns false, do it all again.
class Horizon {
 public:
  /// `options` have been `checked`.
  Horizon(const ControlSizes& sizes, const ControllerOptions& options, std::vector<Tap> taps,
          bool has_exact_slopes)
      : sizes_{options.horizon, sizes.controls},
        taps_(std::move(taps)),
        q_(root_of_weight("options.q",
                          options.q.size() > 0 ? options.q : filled_matrix(sizes.states, 1, 1),
                          sizes.states)),
        q_terminal_(options.q_terminal.size() > 0
                        ? root_of_weight("options.q_terminal", options.q_terminal, sizes.states)
                        : q_),
        r_(root_of_weight("options.r", options.r, sizes.controls)),
        r_change_(root_of_weight("options.r_change", options.r_change, sizes.controls)),
        a_(zero_matrix(padded_length(sizes.lifted), sizes.lifted)),
        b_(zero_matrix(sizes.lifted, std::ssize(taps_))),
        response_(zero_matrix(a_.rows(), 1 + sizes_.unknowns())),
        next_(response_),
        growth_(sizes.lifted, a_.rows(), sizes.controls) {
    sizes_.terms = (sizes_.stages - 1) * q_.cols() + std::max(q_.cols(), q_terminal_.cols()) +
                   sizes_.stages * (r_.cols() + r_change_.cols());
    sizes_.has_exact_slopes = has_exact_slopes;
    for (Index i = 0; i < sizes.states; ++i) {
      if (std::isfinite(options.state_lower(i)) || std::isfinite(options.state_upper(i))) {
        sizes_.limited.push_back(i);
      }
    }
  }

  [[nodiscard]] const PlanSizes& sizes() const { return sizes_; }

  /// z at the end of the stages so far.
  [[nodiscard]] const double* lifted() const { return response_.data(); }

  /// Starts from `z`, to fill `tangent`. `acting` are the controls before the plan, or null if the
  /// first change is free.
  void start(const Eigen::VectorXd& z, const double* acting, Tangent& tangent) {
    if (std::exchange(has_acting_, acting != nullptr) != has_acting_ || !is_finished_) {
      constant_version_ = 0;
    }
    acting_ = acting;
    tangent_ = &tangent;
    reuses_ = constant_version_ != 0 && tangent.version == constant_version_;
    std::copy_n(z.data(), z.size(), response_.data());
    std::fill(tangent.residuals.begin(), tangent.residuals.end(), 0);
    term_ = stage_ = tangent.predicted = 0;
    is_finished_ = has_changed_ = varies_ = tangent.is_shortened = false;
    if (!reuses_) {
      tangent.version = 0;
      tangent.slopes.setZero();
      tangent.output_slopes.setZero();
      growth_.start();
    }
  }

  [[nodiscard]] bool goes_on() const {
    return stage_ < sizes_.stages && !tangent_->is_shortened && !(reuses_ && has_changed_);
  }

  /// The cost of this stage's controls `c`, which lie in the plan.
  void weigh_controls(const double* c, const double* resting) {
    const Index controls = sizes_.controls;
    const Index first = stage_ * controls;
    for (Index j = 0; j < r_.cols(); ++j) {
      if (double* const slopes = add_term(r_, j, resting, c)) {
        std::copy_n(&r_(0, j), controls, slopes + first);
      }
    }
    const double* const before = stage_ > 0 ? c - controls : acting_;
    for (Index j = 0; before != nullptr && j < r_change_.cols(); ++j) {
      double* const slopes = add_term(r_change_, j, before, c);
      for (Index i = 0; slopes != nullptr && i < controls; ++i) {
        slopes[first + i] = r_change_(i, j);
        if (stage_ > 0) {
          slopes[first + i - controls] = -r_change_(i, j);
        }
      }
    }
  }

  /// Takes the step, and adds the cost of where it leads. `tapped` has a value for each tap.
  void advance(const AffineStep& step, const Eigen::VectorXd& offset, const double* tapped,
               const double* reference) {
    take_matrices(step);
    propagate(step, offset, tapped);
    if (++stage_ < sizes_.stages) {
      tangent_->is_shortened =
          reuses_ ? stage_ == stages_taken_ : growth_.observe(a_, column_data(response_, 1));
    }
    const bool is_last = stage_ == sizes_.stages || tangent_->is_shortened;
    const Eigen::MatrixXd& root = is_last ? q_terminal_ : q_;
    for (Index j = 0; j < root.cols(); ++j) {
      double* const slopes = add_term(root, j, reference, lifted());
      for (Index state = 0; slopes != nullptr && state < root.rows(); ++state) {
        add_slopes(root(state, j), state, slopes);
      }
    }
    for (const Index state : sizes_.limited) {
      add_slopes(reuses_ ? 0 : 1, state, column_data(tangent_->output_slopes, tangent_->predicted));
      tangent_->outputs[tangent_->predicted++] = lifted()[state];
    }
  }

  /// Returns whether the tangent is complete.
  bool finish() {
    if (reuses_ ? has_changed_ : growth_.needs_second_look()) {
      return false;
    }
    if (!reuses_) {
      const bool is_known = constant_version_ != 0 && !has_changed_;
      tangent_->version = is_known ? constant_version_ : ++last_version_;
      tangent_->slope_squares = dot_of(tangent_->slopes, tangent_->slopes) +
                                dot_of(tangent_->output_slopes, tangent_->output_slopes);
      constant_version_ = varies_ ? 0 : tangent_->version;
      stages_taken_ = stage_;
    }
    is_finished_ = true;
    return true;
  }

 private:
  void take_matrices(const AffineStep& step) {
    const Index size = a_.cols();
    bool is_same = !varies_ && std::equal(b_.data(), b_.data() + b_.size(), step.b.data());
    for (Index j = 0; is_same && j < size; ++j) {
      is_same = std::equal(column_data(a_, j), column_data(a_, j) + size, column_data(step.a, j));
    }
    if (!is_same) {
      has_changed_ = true;
      varies_ = stage_ > 0;
      set_block(a_, 0, 0, step.a);
      b_ = step.b;
    }
  }

  void propagate(const AffineStep& step, const Eigen::VectorXd& offset, const double* tapped) {
    const Index size = a_.cols();
    const Index columns = reuses_ ? 1 : 1 + stage_ * sizes_.controls;
    PaddedProduct<double>{a_.rows(), size,      columns, a_.data(),   response_.data(),
                          1,         a_.rows(), nullptr, next_.data()}
        .run_with<native_bytes>();
    response_.swap(next_);
    std::fill_n(column_data(response_, columns), sizes_.controls * a_.rows(), 0);
    for (Index i = 0; i < size; ++i) {
      response_(i, 0) += step.d(i) + offset(i);
    }
    for (Index j = 0; const auto& [control, lag] : taps_) {
      add_scaled(tapped[j], column_data(b_, j), response_.data(), size);
      if (!reuses_ && lag <= stage_) {
        add_scaled(1, column_data(b_, j),
                   column_data(response_, 1 + (stage_ - lag) * sizes_.controls + control), size);
      }
      ++j;
    }
  }

  /// Adds the derivatives of an entry of z by the controls so far.
  void add_slopes(double weight, Index state, double* slopes) const {
    for (Index i = 0; weight != 0 && i < stage_ * sizes_.controls; ++i) {
      slopes[i] += weight * response_(state, 1 + i);
    }
  }

  /// Opens the term for column `j` of a weight's root, with what it lacks of `wanted`. Returns
  /// where its slopes go, or null if they are known.
  double* add_term(const Eigen::MatrixXd& root, Index j, const double* wanted,
                   const double* value) {
    for (Index i = 0; i < root.rows(); ++i) {
      tangent_->residuals[term_] += root(i, j) * (wanted[i] - value[i]);
    }
    double* const slopes = column_data(tangent_->slopes, term_++);
    return reuses_ ? nullptr : slopes;
  }

  PlanSizes sizes_;
  std::vector<Tap> taps_;
  Eigen::MatrixXd q_;  // this and the next three are the roots of the weights
  Eigen::MatrixXd q_terminal_;
  Eigen::MatrixXd r_;
  Eigen::MatrixXd r_change_;
  Eigen::MatrixXd a_;  // this and the next are those of the last stage taken
  Eigen::MatrixXd b_;
  Eigen::MatrixXd response_;  // z, then its derivatives by the controls so far
  Eigen::MatrixXd next_;
  GrowthMonitor growth_;

  // Of the last tangent whose slopes were computed.
  std::uint64_t last_version_ = 0;
  std::uint64_t constant_version_ = 0;  // its version if all stages had `a_` and `b_`, or else 0
  Index stages_taken_ = 0;
  bool has_acting_ = false;

  // Of the tangent that is being written.
  Tangent* tangent_ = nullptr;
  const double* acting_ = nullptr;
  Index term_ = 0;
  Index stage_ = 0;
  bool reuses_ = false;       // it has the slopes already
  bool has_changed_ = false;  // the matrices differ from those of the tangent before
  bool varies_ = false;       // they differ between its stages
  bool is_finished_ = false;
};

}  // namespace modcomb::detail
