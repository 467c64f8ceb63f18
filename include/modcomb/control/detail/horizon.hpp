#pragma once

// Writes the cost of a plan as a sum of squares, a stage at a time: each term, and its derivatives
// by the plan. The states are eliminated by simulation, which is called condensing. The result has
// the form that `BoundedLeastSquares` reads.

#include <algorithm>
#include <modcomb/control/control_model.hpp>
#include <modcomb/control/detail/growth_monitor.hpp>
#include <modcomb/control/detail/weights.hpp>
#include <modcomb/control/options.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/detail/linalg/padded_product.hpp>
#include <utility>

namespace modcomb::detail {

class Horizon {
 public:
  Horizon(const ControlSizes& sizes, const ControllerOptions& options)
      : states_(sizes.states),
        controls_(sizes.controls),
        length_(options.horizon),
        q_(root_of_weight(
            "options.q",
            options.q.size() > 0 ? options.q : Eigen::MatrixXd::Ones(states_, 1).eval(), states_)),
        q_terminal_(options.q_terminal.size() > 0
                        ? root_of_weight("options.q_terminal", options.q_terminal, states_)
                        : q_),
        r_(root_of_weight("options.r", options.r, controls_)),
        r_change_(root_of_weight("options.r_change", options.r_change, controls_)),
        a_(Eigen::MatrixXd::Zero(round_up(sizes.lifted, lanes_of<double>), sizes.lifted)),
        response_(Eigen::MatrixXd::Zero(a_.rows(), 1 + unknowns())),
        next_(response_),
        growth_(sizes.lifted, a_.rows(), controls_) {}

  [[nodiscard]] Index unknowns() const { return length_ * controls_; }
  [[nodiscard]] Index terms() const {
    return (length_ - 1) * q_.cols() + q_terminal_.cols() +
           length_ * (r_.cols() + r_change_.cols());
  }

  /// z at the end of the stages so far.
  [[nodiscard]] const double* lifted() const { return response_.data(); }

  /// Starts from `z`, to fill `equations`.
  void start(const Eigen::VectorXd& z, Eigen::MatrixXd& equations) {
    response_.col(0).head(z.size()) = z;
    equations.setZero();
    next_term_ = equations.data();
    stride_ = equations.rows();
    stage_ = 0;
    is_shortened_ = false;
    growth_.start();
  }

  /// Whether the model has grown so much that no stage may follow; see `GrowthMonitor`.
  [[nodiscard]] bool is_shortened() const { return is_shortened_; }

  /// After the last stage: whether the cost has to be written once more, from the start.
  bool needs_second_look() { return growth_.needs_second_look(); }

  /// The cost of this stage's controls `c`, which follow on `before`, unless that is null.
  void weigh_controls(const double* c, const double* before, const double* resting) {
    const Index first = 1 + stage_ * controls_;
    for (Index j = 0; j < r_.cols(); ++j) {
      std::copy_n(&r_(0, j), controls_, add_term(r_, j, resting, c) + first);
    }
    for (Index j = 0; before != nullptr && j < r_change_.cols(); ++j) {
      double* const term = add_term(r_change_, j, before, c) + first;
      for (Index i = 0; i < controls_; ++i) {
        term[i] = r_change_(i, j);
        if (stage_ > 0) {
          term[i - controls_] = -r_change_(i, j);
        }
      }
    }
  }

  /// Takes the step, and adds the cost of where it leads.
  void advance(const AffineStep& step, const Eigen::VectorXd& offset, const double* c,
               const double* reference) {
    const Index size = a_.cols();
    const Index earlier = 1 + stage_ * controls_;
    a_.topRows(size) = step.a;
    PaddedProduct<double>{a_.rows(), size,      earlier, a_.data(),   response_.data(),
                          1,         a_.rows(), nullptr, next_.data()}
        .run();
    response_.swap(next_);
    response_.col(0).head(size) += step.d + offset;
    for (Index i = 0; i < controls_; ++i) {
      response_.col(0).head(size) += c[i] * step.b.col(i);
      response_.col(earlier + i).head(size) = step.b.col(i);
    }
    is_shortened_ = ++stage_ < length_ && growth_.observe(a_, column_data(response_, 1));
    const Eigen::MatrixXd& root = stage_ == length_ || is_shortened_ ? q_terminal_ : q_;
    for (Index j = 0; j < root.cols(); ++j) {
      double* const term = add_term(root, j, reference, lifted());
      for (Index state = 0; state < states_; ++state) {
        const double weight = root(state, j);
        for (Index i = 1; weight != 0 && i < earlier + controls_; ++i) {
          term[i] += weight * response_(state, i);
        }
      }
    }
  }

 private:
  /// Opens the equation for column `j` of a weight's root, with what it lacks of `wanted`.
  double* add_term(const Eigen::MatrixXd& root, Index j, const double* wanted,
                   const double* value) {
    double* const term = std::exchange(next_term_, next_term_ + stride_);
    for (Index i = 0; i < root.rows(); ++i) {
      term[0] += root(i, j) * (wanted[i] - value[i]);
    }
    return term;
  }

  Index states_;
  Index controls_;
  Index length_;
  Eigen::MatrixXd q_;  // this and the next three are the roots of the weights
  Eigen::MatrixXd q_terminal_;
  Eigen::MatrixXd r_;
  Eigen::MatrixXd r_change_;
  Eigen::MatrixXd a_;
  Eigen::MatrixXd response_;  // z, then its derivatives by the controls so far
  Eigen::MatrixXd next_;
  GrowthMonitor growth_;
  double* next_term_ = nullptr;
  Index stride_ = 0;
  Index stage_ = 0;
  bool is_shortened_ = false;
};

}  // namespace modcomb::detail
