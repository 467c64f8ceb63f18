#pragma once

// The base of every system in time that is made of one learner, and the one place where that
// learner's parameters and loans are passed on.

#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/core/capability_defaults.hpp>
#include <utility>

// Its own namespace keeps `detail` out of the argument-dependent lookup of users' calls.
namespace modcomb::detail::bases {

template <Projector L>
class LearnerHolder {
 public:
  [[nodiscard]] const Unwrapped<L>& learner() const { return detail::unwrap(learner_); }
  [[nodiscard]] Unwrapped<L>& learner() { return detail::unwrap(learner_); }

  [[nodiscard]] Eigen::VectorXd parameters() const requires Refinable<L> {
    return detail::parameters_of(learner_);
  }

  void set_parameters(const Eigen::VectorXd& values) requires Refinable<L> {
    detail::set_parameters(learner_, values);
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const requires Refinable<L> {
    return detail::bounds_of(learner_);
  }

  [[nodiscard]] Names parameter_names() const requires Refinable<L> {
    return detail::names_of_parameters(learner_, parameters().size());
  }

  void set_standard_errors(const Eigen::VectorXd& errors) requires Refinable<L> {
    detail::set_standard_errors(learner_, errors);
  }

  static constexpr bool borrows_learners = borrows<L>;

  [[nodiscard]] Addresses borrowed() const { return detail::borrowed(learner_); }

 protected:
  explicit LearnerHolder(L learner) : learner_(std::move(learner)) {}

  L learner_;
};

}  // namespace modcomb::detail::bases
