#pragma once

// What the learners confined to some inputs or some outputs share.

#include <iterator>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/equation_text.hpp>
#include <modcomb/detail/parameters.hpp>
#include <modcomb/detail/step_ends.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

template <class L>
concept HasEquation = requires(const Unwrapped<L>& learner, const EquationOptions& options) {
  learner.equation(options);
};

template <class L>
concept HasCoefficients = requires(const Unwrapped<L>& learner) {
  learner.coefficients();
};

template <Projector L>
class Subset : public Adapter {
 public:
  using Scalar = ScalarOf<L>;

  Subset(L learner, Columns columns) : learner_(std::move(learner)), columns_(std::move(columns)) {
    check_distinct("columns", columns_);
  }

  [[nodiscard]] const Unwrapped<L>& learner() const { return unwrap(learner_); }
  [[nodiscard]] Unwrapped<L>& learner() { return unwrap(learner_); }
  [[nodiscard]] const Columns& columns() const { return columns_; }

  /// Those of `learner()`.
  [[nodiscard]] decltype(auto) coefficients() const requires HasCoefficients<L> {
    return learner().coefficients();
  }

  [[nodiscard]] bool is_orthogonal_projection() const {
    return modcomb::is_orthogonal_projection(learner_);
  }
  [[nodiscard]] bool is_inexact() const { return modcomb::is_inexact(learner_); }
  [[nodiscard]] const Eigen::VectorXd& sample_weights() const {
    return detail::sample_weights(learner_);
  }

  [[nodiscard]] Eigen::VectorXd parameters() const { return parameters_of(learner_); }
  void set_parameters(const Eigen::VectorXd& values) { detail::set_parameters(learner_, values); }
  [[nodiscard]] ParameterBounds parameter_bounds() const { return bounds_of(learner_); }

 protected:
  template <class Archive>
  void archive_as(Archive& file, const char* kind) {
    file.kind(kind);
    file("columns", columns_);
    check_distinct("columns", columns_);
    file("width", width_);
    file("learner", learner());
  }

  /// The number of columns from which `columns()` were taken in the last fit.
  [[nodiscard]] Index width(std::string_view caller) const {
    check_fitted(width_.has_value(), caller);
    return *width_;
  }
  void set_width(Index width) { width_ = width; }

  /// The number of `columns()`, once they are known to lie among the `available` ones of `name`.
  [[nodiscard]] Index count_of(Index available, std::string_view name) const {
    check_within(name, columns_, available);
    return std::ssize(columns_);
  }

 private:
  friend Access;
  void collect_borrowed(std::vector<const void*>& addresses) const {
    Access::collect_borrowed(learner_, addresses);
  }

  L learner_;
  Columns columns_;
  std::optional<Index> width_;
};

}  // namespace modcomb::detail
