#pragma once

// The point of a polyhedron that is nearest to a given one. Every strictly convex quadratic program
// takes this form once its Hessian is factorised.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/optimisers/active_normals.hpp>
#include <vector>

namespace modcomb::detail {

/// Minimises |w - centre|^2 + the sum of (excess / softness)^2, subject to lower <= normal'w <=
/// upper for each constraint. A soft constraint may have an excess beyond its bounds. The hard
/// ones, whose softness is 0, must have a point in common.
///
/// The method is the dual active-set one of Goldfarb and Idnani (1983). Each iteration makes the
/// most violated constraint active, and drops those whose multipliers would turn negative on the
/// way. A solve starts from the active set of the last one, and from its factors unless the normals
/// have changed. After construction it allocates nothing.
class NearestPoint {
 public:
  struct Constraint {
    double lower = -infinity;
    double upper = infinity;
    double softness = 0;
    Index length = 0;  ///< the later entries of its normal are zero
  };

  struct Outcome {
    int iterations = 0;
    bool solved = false;
  };

  NearestPoint(Index unknowns, Index hard, Index soft)
      : normals(Eigen::MatrixXd::Zero(padded_length(unknowns), hard + soft)),
        constraints(hard + soft),
        centre(normals.rows()),
        basis_(normals.rows() + padded_length(soft)),
        slot_is_taken_(soft),
        states_(hard + soft),
        multipliers_(normals.rows() + padded_length(soft)) {}

  /// To be called after a change to the normals, or to a softness.
  void take_new_normals() {
    for (State& state : states_) {
      state.scale = 0;
    }
    updates_ = most_updates;
  }

  /// The next solve starts with no active constraint.
  void forget() {
    basis_.clear();
    updates_ = most_updates;
  }

  Outcome solve(int max_iterations) {
    resume();
    for (int iteration = 1;; ++iteration) {
      const Active worst = most_violated();
      if (worst.side == 0 || iteration >= max_iterations) {
        return {iteration, worst.side == 0};
      }
      activate(worst);
    }
  }

  // These members hold as of the last solve.

  /// w, padded.
  [[nodiscard]] const Buffer& point() const { return point_; }

  /// normal'w, less any excess.
  [[nodiscard]] double value(Index constraint) const { return states_[constraint].value; }

  /// 1 if the constraint is active at its lower bound, -1 at its upper one, and else 0.
  [[nodiscard]] int side(Index constraint) const { return states_[constraint].side; }

  /// Calls `visit(constraint, slope)` for each active constraint: how fast the cost would fall if
  /// its bound gave way.
  template <class Visit>
  void for_each_multiplier(const Visit& visit) {
    basis_.find_weights(multipliers_.data(), shifts_.data());
    for (Index j = 0; j < basis_.size(); ++j) {
      visit(active_[j].constraint, 2 * multipliers_[j] * states_[active_[j].constraint].scale);
    }
  }

  /// normal'point, for a padded point.
  [[nodiscard]] double product(Index constraint, const double* point) const {
    return padded_dot(column_data(normals, constraint), point, constraints[constraint].length);
  }

  Eigen::MatrixXd normals;  ///< a padded column for each constraint
  std::vector<Constraint> constraints;
  Buffer centre;

 private:
  /// The excess of an active soft constraint is one more unknown, which has a slot after w.
  struct Active {
    Index constraint = 0;
    int side = 0;
    Index slot = -1;
  };

  struct State {
    double scale = 0;  // see `scale_of`; 0 until that is first needed
    double value = 0;
    int side = 0;
    bool is_implied = false;  // by the active ones, but for rounding
  };

  /// After so many, the factors are computed anew, before their rounding can add up.
  static constexpr int most_updates = 10'000;

  [[nodiscard]] double bound_of(const Active& one) const {
    return one.side > 0 ? constraints[one.constraint].lower : constraints[one.constraint].upper;
  }

  /// The factor that makes a normal, with its slot, a unit vector.
  double scale_of(Index constraint) {
    double& scale = states_[constraint].scale;
    if (scale == 0) {
      const double softness = constraints[constraint].softness;
      scale = 1 / std::sqrt(product(constraint, column_data(normals, constraint)) +
                            softness * softness);
    }
    return scale;
  }

  /// How far the centre lies outside the constraint.
  [[nodiscard]] double level_of(const Active& one) const {
    return one.side * states_[one.constraint].scale *
           (bound_of(one) - product(one.constraint, centre.data()));
  }

  [[nodiscard]] bool is_candidate_dependent() const {
    return !(basis_.squared_distance() > 1e-26) || basis_.is_full();
  }

  void propose(Active& candidate) {
    const Constraint& constraint = constraints[candidate.constraint];
    const double scale = scale_of(candidate.constraint);
    double* const normal = basis_.blank_candidate();
    set_scaled(candidate.side * scale, column_data(normals, candidate.constraint), normal,
               padded_length(constraint.length));
    if (constraint.softness > 0) {
      candidate.slot =
          std::find(slot_is_taken_.begin(), slot_is_taken_.end(), 0) - slot_is_taken_.begin();
      slots_ = std::max(slots_, candidate.slot + 1);
      basis_.set_length(normals.rows() + slots_);
      normal[normals.rows() + candidate.slot] = scale * constraint.softness;
    }
    basis_.project_candidate(constraint.length,
                             candidate.slot < 0 ? -1 : normals.rows() + candidate.slot);
  }

  void append(const Active& candidate, double violation) {
    active_[basis_.size()] = candidate;
    basis_.append(violation);
    states_[candidate.constraint].side = candidate.side;
    if (candidate.slot >= 0) {
      slot_is_taken_[candidate.slot] = 1;
    }
  }

  void drop(Index position) {
    const Active one = active_[position];
    std::copy(active_.begin() + position + 1, active_.begin() + basis_.size(),
              active_.begin() + position);
    states_[one.constraint].side = 0;
    basis_.remove(position);
    if (one.slot >= 0) {
      slot_is_taken_[one.slot] = 0;
    }
    ++updates_;
  }

  void factorise() {
    const Index count = basis_.size();
    basis_.clear();
    basis_.set_length(normals.rows());
    std::fill(slot_is_taken_.begin(), slot_is_taken_.end(), 0);
    slots_ = 0;
    updates_ = 0;
    for (State& state : states_) {
      state.side = 0;
    }
    for (Index j = 0; j < count; ++j) {
      Active one = active_[j];
      propose(one);
      if (!is_candidate_dependent()) {
        append(one, 0);
      }
    }
  }

  /// Keeps of the last active set what still holds the point back.
  void resume() {
    if (updates_ >= most_updates) {
      factorise();
    }
    for (Index j = basis_.size() - 1; j >= 0; --j) {
      if (std::isinf(bound_of(active_[j]))) {
        drop(j);
      }
    }
    for (State& state : states_) {
      state.is_implied = false;
    }
    centre_length_ = std::sqrt(padded_dot(centre.data(), centre.data(), normals.rows()));
    basis_.set_levels([&](Index j) { return level_of(active_[j]); });
    while (basis_.size() > 0) {
      basis_.find_weights(multipliers_.data(), shifts_.data());
      const auto least =
          std::min_element(multipliers_.begin(), multipliers_.begin() + basis_.size());
      if (*least >= 0) {
        return;
      }
      drop(least - multipliers_.begin());
    }
  }

  /// Its side is 0 if none is violated by more than rounding.
  Active most_violated() {
    point_ = centre;
    double most = 1e-13 * (centre_length_ + basis_.add_point(point_.data(), normals.rows()));
    Active worst;
    for (Index i = 0; i < normals.cols(); ++i) {
      State& state = states_[i];
      const Constraint& constraint = constraints[i];
      if (state.side != 0) {
        state.value = state.side > 0 ? constraint.lower : constraint.upper;
        continue;
      }
      state.value = product(i, point_.data());
      const double excess =
          std::max(constraint.lower - state.value, state.value - constraint.upper);
      if (excess > 0 && excess * scale_of(i) > most && !state.is_implied) {
        most = excess * state.scale;
        worst = {i, state.value < constraint.lower ? 1 : -1};
      }
    }
    return worst;
  }

  void activate(Active candidate) {
    propose(candidate);
    const double level = level_of(candidate);
    for (;;) {
      // As the candidate's multiplier grows by t, the others fall by t times their shifts.
      const double violation = level - basis_.candidate_level();
      const bool depends = is_candidate_dependent();
      double reach = depends ? infinity : violation / basis_.squared_distance();
      Index blocking = -1;
      basis_.find_weights(multipliers_.data(), shifts_.data());
      for (Index j = 0; j < basis_.size(); ++j) {
        if (shifts_[j] > (depends ? 1e-9 : 0) && multipliers_[j] < reach * shifts_[j]) {
          reach = multipliers_[j] / shifts_[j];
          blocking = j;
        }
      }
      if (blocking >= 0) {
        drop(blocking);
      } else if (depends) {
        states_[candidate.constraint].is_implied = true;
        return;
      } else {
        append(candidate, violation);
        return;
      }
    }
  }

  ActiveNormals basis_;
  std::vector<char> slot_is_taken_;
  Index slots_ = 0;  // up to the last that the factors have used
  std::vector<State> states_;
  int updates_ = most_updates;
  double centre_length_ = 0;
  Buffer multipliers_;
  std::vector<Active> active_ = std::vector<Active>(multipliers_.size());  // those of the basis
  Buffer shifts_ = multipliers_;
  Buffer point_ = centre;
};

}  // namespace modcomb::detail
