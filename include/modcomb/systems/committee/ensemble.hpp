#pragma once

// Several systems side by side as one: its state holds all of theirs, and its output is their
// consensus.

#include <algorithm>
#include <modcomb/systems/committee/consensus.hpp>
#include <modcomb/systems/first_order_form.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The members' dead times are the caller's concern. After construction, nothing in it allocates.
class Ensemble {
 public:
  explicit Ensemble(const std::vector<SystemDescription>& systems) {
    for (const SystemDescription& system : systems) {
      const FirstOrderForm& form = forms_.emplace_back(system);
      firsts_.push_back(std::exchange(states_, states_ + form.states()));
      jacobians_.emplace_back(form.states() + form.outputs(), form.states() + form.inputs());
    }
    votes_.resize(forms_[0].outputs(), std::ssize(forms_));
    sorted_.resize(forms_.size());
    next_.resize(states_);
  }

  [[nodiscard]] Index states() const { return states_; }
  [[nodiscard]] Index outputs() const { return votes_.rows(); }

  /// Returns whether all members are finite there.
  bool evaluate(const double* z, const double* u) {
    for (std::size_t i = 0; i < forms_.size(); ++i) {
      forms_[i].evaluate(z + firsts_[i], u, next_.data() + firsts_[i],
                         column_data(votes_, static_cast<Index>(i)));
    }
    has_jacobians_ = false;
    return is_finite(votes_);
  }

  // The next three members read what the last `evaluate` has found.

  [[nodiscard]] const Buffer& next() const { return next_; }

  double output(Index i) {
    for (Index member = 0; member < votes_.cols(); ++member) {
      sorted_[member] = votes_(i, member);
    }
    return consensus_of(sorted_.data(), votes_.cols());
  }

  /// How far the members' values of an output stand from `centre`.
  double spread(Index i, double centre) {
    for (Index member = 0; member < votes_.cols(); ++member) {
      sorted_[member] = votes_(i, member) - centre;
    }
    return spread_of(sorted_.data(), votes_.cols());
  }

  /// Adds the derivatives of the weighted outputs, or of the weighted next state, by [z, u].
  void add_gradient(const double* z, const double* weights, bool of_outputs, double* gradient) {
    for (Index member = 0; member < votes_.cols(); ++member) {
      const Index own = forms_[member].states();
      if (!has_jacobians_) {
        forms_[member].differentiate(z + firsts_[member], z + states_, jacobians_[member]);
      }
      for (Index i = 0; i < (of_outputs ? outputs() : own); ++i) {
        const double weight =
            of_outputs ? weights[i] * share_of(i, member) : weights[firsts_[member] + i];
        for (Index j = 0; weight != 0 && j < jacobians_[member].cols(); ++j) {
          gradient[j < own ? firsts_[member] + j : states_ + j - own] +=
              weight * jacobians_[member](of_outputs ? own + i : i, j);
        }
      }
    }
    has_jacobians_ = true;
  }

  /// The state at each row of a recording, of which each member estimates its own part.
  [[nodiscard]] Eigen::MatrixXd states_of(const Trajectory& recording) const {
    Eigen::MatrixXd all(recording.states.rows(), states_);
    for (std::size_t i = 0; i < forms_.size(); ++i) {
      set_block(all, 0, firsts_[i], forms_[i].states_of(recording));
    }
    return all;
  }

 private:
  /// The member's weight in the consensus.
  [[nodiscard]] double share_of(Index output, Index member) const {
    Index rank = 0;
    for (Index other = 0; other < votes_.cols(); ++other) {
      rank += std::pair(votes_(output, other), other) < std::pair(votes_(output, member), member)
                  ? 1
                  : 0;
    }
    const Index trimmed = trimmed_of(votes_.cols());
    return rank >= trimmed && rank < votes_.cols() - trimmed
               ? 1 / static_cast<double>(votes_.cols() - 2 * trimmed)
               : 0;
  }

  std::vector<FirstOrderForm> forms_;
  Columns firsts_;  // where each member's state begins
  Index states_ = 0;
  Eigen::MatrixXd votes_;  // a column for each member
  Buffer sorted_;
  Buffer next_;
  std::vector<Eigen::MatrixXd> jacobians_;
  bool has_jacobians_ = false;
};

/// The step or the outputs of an ensemble, as a `Differentiable` of [z, u].
struct EnsembleFunction {
  void evaluate(const double* x, double* y) {
    const bool is_finite = ensemble.evaluate(x, x + ensemble.states());
    if (!gives_outputs) {
      std::copy(ensemble.next().begin(), ensemble.next().end(), y);
    }
    for (Index i = 0; gives_outputs && i < ensemble.outputs(); ++i) {
      y[i] = is_finite ? ensemble.output(i) : infinity;
    }
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    ensemble.add_gradient(x, weights, gives_outputs, gradient.by_inputs);
  }

  Ensemble ensemble;
  bool gives_outputs;
};

}  // namespace modcomb::detail
