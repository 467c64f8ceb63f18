#pragma once

// The least-squares problem of one Gauss-Newton step. Its unknowns are the open parameters, and an
// amount of each direction that a black box has shown. What those leave of the errors is pulled
// back onto the targets, which leads the boxes to further directions, as in a Krylov method.

#include <algorithm>
#include <modcomb/numerics/optimisers/squares_problem.hpp>
#include <modcomb/training/detail/rollouts/black_box.hpp>
#include <modcomb/training/detail/rollouts/linearised_runs.hpp>
#include <modcomb/training/detail/rollouts/open_leaves.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

class DirectionSearch {
 public:
  struct Step {
    Eigen::VectorXd parameters;
    std::vector<std::vector<double>> amounts;  ///< for each box
    std::vector<Segment> segments;
  };

  /// The learner must be as it was for `runs`. The references must outlive it.
  DirectionSearch(const Stepping& stepping, const std::vector<Leaf>& leaves,
                  std::vector<BlackBox>& boxes, std::vector<SegmentRun>& runs,
                  const ParameterBounds& bounds)
      : runs_(stepping, runs), boxes_(&boxes), bounds_(&bounds) {
    std::vector<OpenLeaf> open = open_leaves_at(leaves, runs_.points());
    const Index states = state_columns(stepping.layout);
    Eigen::MatrixXd slopes =
        Eigen::MatrixXd::Zero(stepping.learner_outputs() * states, runs_.points().rows());
    for (OpenLeaf& leaf : open) {
      for (Index point = 0; point < slopes.cols(); ++point) {
        for (Index output = 0; output < stepping.learner_outputs(); ++output) {
          leaf.add_derivatives(point, output, states, &slopes(output * states, point), nullptr);
        }
      }
    }
    for (BlackBox& box : boxes) {
      box.add_slopes(runs_.points(), states, slopes);
    }
    runs_.set_slopes(slopes);
    errors_ = runs_.errors();
    left_ = errors_.rest;
    add_parameters(open);
    for (std::size_t i = 0; i < boxes.size(); ++i) {
      boxes[i].renew_probes();
      for (const BlackBox::Probe& probe : boxes[i].probes()) {
        add(i, probe);
      }
    }
  }

  /// The sum of the squared errors that the best step would leave, to first order.
  [[nodiscard]] double cost_left() const { return left_.squaredNorm(); }

  [[nodiscard]] Eigen::MatrixXd gradient(const TrainingData& data) const {
    return runs_.gradient_of(left_, data);
  }

  /// Takes one fit of that box.
  void probe(std::size_t box, const Eigen::MatrixXd& gradient) {
    if (const BlackBox::Probe* const found = (*boxes_)[box].probe(gradient)) {
      add(box, *found);
    }
  }

  [[nodiscard]] Step step_from(const Eigen::VectorXd& parameters, double damping) const {
    const Index count = qr_.size();
    const Index open = parameters.size();
    Eigen::MatrixXd rows = qr_.triangle(1);
    Eigen::VectorXd errors = errors_.rest;
    std::copy_n(qr_.remove_from(errors.data()).data(), count, column_data(rows, count));
    Eigen::VectorXd scales = Eigen::VectorXd::Zero(count);
    const Eigen::VectorXd from = joined(parameters, Eigen::VectorXd::Zero(count - open));
    Eigen::VectorXd to = from;
    if (count > 0 && is_finite(rows)) {
      damped_step(rows, damping,
                  {joined(bounds_->lower, Eigen::VectorXd::Constant(count - open, -infinity)),
                   joined(bounds_->upper, Eigen::VectorXd::Constant(count - open, infinity))},
                  scales, to);
    }
    Step step{to.head(open), std::vector<std::vector<double>>(boxes_->size()), {}};
    Eigen::VectorXd for_starts = errors_.by_starts / (1 + damping * damping);
    for (Index i = 0; i < count; ++i) {
      for_starts += (from(i) - to(i)) * effects_[i].by_starts;
      if (i >= open) {
        step.amounts[owners_[i - open]].push_back(to(i));
      }
    }
    step.segments = runs_.moved_segments(for_starts);
    return step;
  }

  [[nodiscard]] const LinearisedRuns& runs() const { return runs_; }
  [[nodiscard]] const Effect& errors() const { return errors_; }

  /// The effects of the open parameters, and then of the directions.
  [[nodiscard]] const std::vector<Effect>& effects() const { return effects_; }

 private:
  void add(Effect effect) {
    if (!all_finite(effect.rest.data(), effect.rest.size())) {
      effect = {Eigen::VectorXd::Zero(effect.rest.size()),
                Eigen::VectorXd::Zero(effect.by_starts.size())};
    }
    qr_.add(effect.rest);
    effects_.push_back(std::move(effect));
  }

  void add_parameters(std::vector<OpenLeaf>& open) {
    const Index count = bounds_->lower.size();
    for (Effect& effect : runs_.effects(count, [&](Index point, Index output, double*changes) {
           for (OpenLeaf& leaf : open) {
             leaf.add_derivatives(point, output, 0, nullptr, changes);
           }
           for (Index i = 0; i < count; ++i) {
             changes[i] = bounds_->lower(i) < bounds_->upper(i) ? changes[i] : 0;
           }
         })) {
      add(std::move(effect));
    }
    qr_.remove_from(left_.data());
  }

  void add(std::size_t box, const BlackBox::Probe& probe) {
    const Columns& outputs = (*boxes_)[box].leaf().outputs;
    for (Effect& effect :
         runs_.effects(std::ssize(probe.outputs), [&](Index point, Index output, double*changes) {
           for (const Index own : probe.outputs) {
             *changes++ = outputs[own] == output ? probe.at_points(point, own) : 0;
           }
         })) {
      add(std::move(effect));
      owners_.push_back(box);
    }
    qr_.remove_from(left_.data());
  }

  LinearisedRuns runs_;
  std::vector<BlackBox>* boxes_;
  const ParameterBounds* bounds_;
  Effect errors_;
  Eigen::VectorXd left_;
  GrowingQr qr_;
  std::vector<Effect> effects_;
  std::vector<std::size_t> owners_;  // of each direction
};

}  // namespace modcomb::detail::rollouts
