#pragma once

// Writes the `Tangent` at a plan, a stage at a time. The states are eliminated by simulation, which
// is called condensing. While a model's matrices stay the same, the slopes are not computed again.

#include <algorithm>
#include <modcomb/control/detail/growth_monitor.hpp>
#include <modcomb/control/detail/plan_problem.hpp>
#include <modcomb/control/detail/stage.hpp>
#include <modcomb/control/detail/weights.hpp>
#include <modcomb/numerics/linalg/padded_product.hpp>
#include <modcomb/systems/control_model.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Call `start`, then `weigh_controls` and `advance` for each stage while it `goes_on`, with
/// `add_tail` where it `needs_tail`, and then `finish`. If that returns false, do it all again.
class Horizon {
 public:
  /// It counts the `terms` of `sizes` itself. `lifted` is the length of z.
  Horizon(PlanSizes sizes, Index lifted, WeightRoots roots, std::vector<Tap> taps)
      : sizes_(std::move(sizes)),
        taps_(std::move(taps)),
        roots_(std::move(roots)),
        tail_root_(Eigen::MatrixXd::Zero(lifted, sizes_.has_tail ? lifted : 0)),
        a_(Eigen::MatrixXd::Zero(padded_length(lifted), lifted)),
        b_(Eigen::MatrixXd::Zero(lifted, std::ssize(taps_))),
        response_(Eigen::MatrixXd::Zero(a_.rows(), 1 + sizes_.unknowns())),
        next_(response_),
        growth_(lifted, a_.rows(), sizes_.controls) {
    sizes_.terms = (sizes_.acting_stages() - 1) * roots_.q.cols() +
                   std::max(roots_.q.cols(), roots_.q_terminal.cols()) +
                   sizes_.stages * (roots_.r.cols() + roots_.r_change.cols()) +
                   (sizes_.has_tail ? roots_.r_change.cols() + lifted : 0);
  }

  /// Replaces the roots of the tail's weight and of `r_change` by others of the same sizes.
  void reweigh(const Eigen::MatrixXd& tail_root, const Eigen::MatrixXd& change_root) {
    tail_root_ = tail_root;
    roots_.r_change = change_root;
    constant_version_ = 0;
  }

  [[nodiscard]] const PlanSizes& sizes() const { return sizes_; }

  /// z at the end of the stages so far.
  [[nodiscard]] const double* lifted() const { return response_.data(); }

  /// Starts from `z`, to fill `tangent`. `acting` are the controls before the plan.
  void start(const Eigen::VectorXd& z, const double* acting, Tangent& tangent) {
    if (!is_finished_) {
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
    return stage_ < sizes_.predicted_stages() && !tangent_->is_shortened &&
           !(reuses_ && has_changed_);
  }

  /// The cost of this stage's controls `c`, which lie in the plan.
  void weigh_controls(const double* c, const double* resting) {
    const Index controls = sizes_.controls;
    const Index first = stage_ * controls;
    weigh_distance(roots_.r, stage_, resting, c);
    const double* const before = stage_ > 0 ? c - controls : acting_;
    for (Index j = 0; j < roots_.r_change.cols(); ++j) {
      double* const slopes = add_term(roots_.r_change, j, before, c);
      for (Index i = 0; slopes != nullptr && i < controls; ++i) {
        slopes[first + i] = roots_.r_change(i, j);
        if (stage_ > 0) {
          slopes[first + i - controls] = -roots_.r_change(i, j);
        }
      }
    }
  }

  /// Takes the step, and adds the cost of where it leads. `tapped` has a value for each tap.
  void advance(const AffineStep& step, const Eigen::VectorXd& offset, const double* tapped,
               const double* reference) {
    take_matrices(step);
    propagate(step, offset, tapped);
    if (++stage_ < sizes_.predicted_stages()) {
      tangent_->is_shortened =
          reuses_ ? stage_ == stages_taken_ : growth_.observe(a_, column_data(response_, 1));
    }
    const bool is_last =
        stage_ == sizes_.stages || (stage_ < sizes_.stages && tangent_->is_shortened);
    if (stage_ <= sizes_.acting_stages()) {
      weigh_state(is_last ? roots_.q_terminal : roots_.q, reference);
    }
    for (const Index state : sizes_.limited) {
      add_slopes(reuses_ ? 0 : 1, state, column_data(tangent_->output_slopes, tangent_->predicted));
      tangent_->outputs[tangent_->predicted++] = lifted()[state];
    }
  }

  [[nodiscard]] bool needs_tail() const {
    return sizes_.has_tail && (stage_ == sizes_.acting_stages() ||
                               (stage_ < sizes_.acting_stages() && tangent_->is_shortened));
  }

  /// Adds the cost of the move from the end of the `plan` to the `target`, and of all later stages.
  void add_tail(const Eigen::VectorXd& plan, const SteadyState& target) {
    const Index last = std::min(stage_, sizes_.stages) - 1;
    weigh_distance(roots_.r_change, last, target.controls.data(), &plan(last * sizes_.controls));
    tangent_->first_tail_term = term_;
    weigh_state(tail_root_, target.z.data());
    if (!reuses_) {
      last_response_ = response_;
    }
    tangent_->linear_cost = 0;
    for (Index i = 0; i < a_.cols(); ++i) {
      tangent_->linear_cost += 2 * target.costate(i) * (lifted()[i] - target.z(i));
    }
    std::fill(tangent_->pull.begin(), tangent_->pull.end(), 0);
    for (Index i = 0; i < planned_columns(); ++i) {
      tangent_->pull[i] =
          -dot(column_data(last_response_, 1 + i), target.costate.data(), a_.cols());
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
      tangent_->slope_squares =
          tangent_->slopes.squaredNorm() + tangent_->output_slopes.squaredNorm();
      constant_version_ = varies_ ? 0 : tangent_->version;
      stages_taken_ = stage_;
    }
    is_finished_ = true;
    return true;
  }

 private:
  /// How many entries of the plan the stages so far have used.
  [[nodiscard]] Index planned_columns() const {
    return std::min(stage_, sizes_.stages) * sizes_.controls;
  }

  /// The cost of the controls `c` of a stage, for their distance from `wanted`.
  void weigh_distance(const Eigen::MatrixXd& root, Index stage, const double* wanted,
                      const double* c) {
    for (Index j = 0; j < root.cols(); ++j) {
      if (double* const slopes = add_term(root, j, wanted, c)) {
        std::copy_n(&root(0, j), sizes_.controls, slopes + stage * sizes_.controls);
      }
    }
  }

  /// The cost of the first entries of z, for their distance from `wanted`.
  void weigh_state(const Eigen::MatrixXd& root, const double* wanted) {
    for (Index j = 0; j < root.cols(); ++j) {
      double* const slopes = add_term(root, j, wanted, lifted());
      for (Index state = 0; slopes != nullptr && state < root.rows(); ++state) {
        add_slopes(root(state, j), state, slopes);
      }
    }
  }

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
    const Index columns = reuses_ ? 1 : 1 + planned_columns();
    PaddedProduct<double>{a_.rows(), size,      columns, a_.data(),   response_.data(),
                          1,         a_.rows(), nullptr, next_.data()}
        .run_with<native_bytes>();
    response_.swap(next_);
    if (stage_ < sizes_.stages) {
      std::fill_n(column_data(response_, columns), sizes_.controls * a_.rows(), 0);
    }
    for (Index i = 0; i < size; ++i) {
      response_(i, 0) += step.d(i) + offset(i);
    }
    for (Index j = 0; const auto& [control, lag] : taps_) {
      add_scaled(tapped[j], column_data(b_, j), response_.data(), size);
      if (!reuses_ && lag <= stage_ && stage_ - lag < sizes_.stages) {
        add_scaled(1, column_data(b_, j),
                   column_data(response_, 1 + (stage_ - lag) * sizes_.controls + control), size);
      }
      ++j;
    }
  }

  /// Adds the derivatives of an entry of z by the controls so far.
  void add_slopes(double weight, Index state, double* slopes) const {
    for (Index i = 0; weight != 0 && i < planned_columns(); ++i) {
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
  WeightRoots roots_;
  Eigen::MatrixXd tail_root_;
  Eigen::MatrixXd a_;  // this and the next are those of the last stage taken
  Eigen::MatrixXd b_;
  Eigen::MatrixXd response_;  // z, then its derivatives by the controls so far
  Eigen::MatrixXd next_;
  GrowthMonitor growth_;

  // These describe the last tangent whose slopes were computed.
  std::uint64_t last_version_ = 0;
  std::uint64_t constant_version_ = 0;  // its version if all stages had `a_` and `b_`, or else 0
  Index stages_taken_ = 0;
  Eigen::MatrixXd last_response_ = response_;  // where its tail starts

  // These describe the tangent that is being written.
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
