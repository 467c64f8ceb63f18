#pragma once

// Any learner, held by value, so that learners of different types fit in one variable.
//
//     std::vector<AnyLearner> candidates{LeastSquares{Monomials{2}}, ShallowNetwork{}};

#include <concepts>
#include <functional>
#include <memory>
#include <modcomb/combine/central_scheme.hpp>
#include <modcomb/core/archive/values.hpp>
#include <modcomb/learners/archive_dictionary.hpp>
#include <string>
#include <utility>

namespace modcomb {

/// Holds a copy of any `Projector`, with copies of the learners that it borrows. It is a learner in
/// `double` itself, and passes on every capability that does not need a basis. Saving a learner
/// that has no `archive` throws `InvalidArgument`, and so does any use of an empty one.
class AnyLearner {
  using Rows = Eigen::MatrixXd;
  using Bound = std::function<Rows(const Rows&)>;

 public:
  AnyLearner() = default;

  template <class L>
  requires(!std::same_as<L, AnyLearner> && Projector<L>)
      AnyLearner(const L& learner)  // NOLINT(google-explicit-constructor): as for AnyModel
      : AnyLearner(std::in_place, detail::independent_copy(learner, "AnyLearner")) {}

  /// Internal: holds `learner` as it is, so that a `std::ref` stays one.
  template <Projector L>
  AnyLearner(std::in_place_t /*tag*/, L learner)
      : held_(std::make_unique<Holder<L>>(std::move(learner))) {}

  AnyLearner(const AnyLearner& other) : held_(other.held_ ? other.held_->clone() : nullptr) {}
  AnyLearner& operator=(const AnyLearner& other) { return *this = AnyLearner(other); }
  AnyLearner(AnyLearner&&) noexcept = default;
  AnyLearner& operator=(AnyLearner&&) noexcept = default;
  ~AnyLearner() = default;

  /// The learner that it holds, if that is an `L`; otherwise null.
  template <Projector L>
  [[nodiscard]] const L* target() const {
    const auto* holder = dynamic_cast<const Holder<L>*>(held_.get());
    return holder != nullptr ? &holder->learner : nullptr;
  }

  void fit(const Rows& x, const Rows& y) { held().fit(x, y, false); }
  [[nodiscard]] Rows predict(const Rows& x) const { return held().predict(x, {}); }

  // Its capabilities; see core/capabilities.hpp.

  void fit_change(const Rows& x, const Rows& y) { held().fit(x, y, true); }
  void fit_mean(const Rows& x, const Rows& x_end, const Rows& y) { held().fit_mean(x, x_end, y); }
  [[nodiscard]] Rows predict_mean(const Rows& x, const Rows& x_end) const {
    return held().predict(x, x_end);
  }

  [[nodiscard]] Bound bind(const Rows& x, FitBudget budget = {}) { return held().bind(x, budget); }
  [[nodiscard]] Bound bind_mean(const Rows& x, const Rows& x_end, FitBudget budget) {
    return held().bind_mean(x, x_end, budget);
  }

  [[nodiscard]] bool is_orthogonal_projection() const { return held().is_orthogonal_projection(); }
  [[nodiscard]] bool is_inexact() const { return held().is_inexact(); }
  [[nodiscard]] FitState fit_state() const { return held_ ? held_->fit_state() : FitState{false}; }
  [[nodiscard]] double distance_from_optimum() const { return held().distance_from_optimum(); }
  [[nodiscard]] Restore make_checkpoint() { return held().make_checkpoint(); }
  bool prune(Pruning stage) { return held().prune(stage); }

  [[nodiscard]] Eigen::VectorXd parameters() const { return held().parameters(); }
  void set_parameters(const Eigen::VectorXd& values) { held().set_parameters(values); }
  [[nodiscard]] ParameterBounds parameter_bounds() const { return held().parameter_bounds(); }
  [[nodiscard]] Names parameter_names() const { return held().parameter_names(); }
  void set_standard_errors(const Eigen::VectorXd& errors) { held().set_standard_errors(errors); }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return held().sample_function(inputs, outputs);
  }
  [[nodiscard]] SampleFunction midpoint_part(Index inputs, Index outputs) const {
    return held().midpoint_part(inputs, outputs);
  }
  [[nodiscard]] bool has_black_box() const { return held().has_black_box(); }
  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return held().prior(inputs, outputs);
  }
  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    return held().equation_terms(inputs, outputs, label);
  }

  /// It is saved just as the held learner would be, and is loaded by that learner's kind.
  template <class Archive>
  requires(!Archive::is_loading) void archive(Archive& file) const { held().save(file.place()); }

 private:
  struct Held {
    virtual ~Held() = default;
    [[nodiscard]] virtual std::unique_ptr<Held> clone() const = 0;
    virtual void fit(const Rows& x, const Rows& y, bool is_change) = 0;
    virtual void fit_mean(const Rows& x, const Rows& x_end, const Rows& y) = 0;
    [[nodiscard]] virtual Rows predict(const Rows& x, const Rows& x_end) const = 0;
    virtual Bound bind(const Rows& x, FitBudget budget) = 0;
    virtual Bound bind_mean(const Rows& x, const Rows& x_end, FitBudget budget) = 0;
    [[nodiscard]] virtual bool is_orthogonal_projection() const = 0;
    [[nodiscard]] virtual bool is_inexact() const = 0;
    [[nodiscard]] virtual FitState fit_state() const = 0;
    [[nodiscard]] virtual double distance_from_optimum() const = 0;
    virtual Restore make_checkpoint() = 0;
    virtual bool prune(Pruning stage) = 0;
    [[nodiscard]] virtual Eigen::VectorXd parameters() const = 0;
    virtual void set_parameters(const Eigen::VectorXd& values) = 0;
    [[nodiscard]] virtual ParameterBounds parameter_bounds() const = 0;
    [[nodiscard]] virtual Names parameter_names() const = 0;
    virtual void set_standard_errors(const Eigen::VectorXd& errors) = 0;
    [[nodiscard]] virtual SampleFunction sample_function(Index inputs, Index outputs) const = 0;
    [[nodiscard]] virtual SampleFunction midpoint_part(Index inputs, Index outputs) const = 0;
    [[nodiscard]] virtual bool has_black_box() const = 0;
    [[nodiscard]] virtual SampleFunction prior(Index inputs, Index outputs) const = 0;
    [[nodiscard]] virtual EquationTerms equation_terms(const Names& inputs, Index outputs,
                                                       const std::string& label) const = 0;
    virtual void save(const detail::Place& place) const = 0;
  };

  template <class L>
  struct Holder final : Held {
    using Learner = detail::Unwrapped<L>;
    using Scalar = ScalarOf<L>;

    explicit Holder(L held) : learner(std::move(held)) {}

    [[nodiscard]] std::unique_ptr<Held> clone() const override {
      return std::make_unique<Holder>(learner);
    }
    void fit(const Rows& x, const Rows& y, [[maybe_unused]] bool is_change) override {
      detail::check_fit_accepts<L>(x.cols(), y.cols());
      if constexpr (offers::FitChange<Learner>) {
        if (is_change) {
          self().fit_change(in(x), in(y));
          return;
        }
      }
      static_cast<void>(self().fit(in(x), in(y)));
    }
    void fit_mean(const Rows& x, const Rows& x_end, const Rows& y) override {
      if constexpr (FitsMean<L>) {
        static_cast<void>(self().fit_mean(in(x), in(x_end), in(y)));
      } else if constexpr (Compressible<L>) {
        detail::over_steps(self()).fit(in(detail::joined_columns(x, x_end)), in(y));
      } else {
        fit(detail::midpoint(x, x_end), y, false);
      }
    }
    [[nodiscard]] Rows predict(const Rows& x, const Rows& x_end) const override {
      return detail::evaluate<double>(detail::predict_step(learner, in(x), in(x_end)));
    }
    Bound bind(const Rows& x, FitBudget budget) override {
      if constexpr (std::same_as<Scalar, double>) {
        return erased(detail::bind_any(learner, x, budget));
      } else {
        auto own = std::make_unique<const Matrix<Scalar>>(in(x));
        auto bound = detail::bind_any(learner, *own, budget);
        return erased(detail::holding(std::move(own), std::move(bound)));
      }
    }
    Bound bind_mean(const Rows& x, const Rows& x_end, FitBudget budget) override {
      auto both = std::make_unique<std::pair<detail::OverStep<Learner>, Matrix<Scalar>>>(
          detail::over_steps(self()), in(detail::joined_columns(x, x_end)));
      auto bound = both->first.bind(both->second, budget);
      return erased(detail::holding(std::move(both), std::move(bound)));
    }
    [[nodiscard]] bool is_orthogonal_projection() const override {
      return modcomb::is_orthogonal_projection(learner);
    }
    [[nodiscard]] bool is_inexact() const override { return modcomb::is_inexact(learner); }
    [[nodiscard]] FitState fit_state() const override { return detail::fit_state(learner); }
    [[nodiscard]] double distance_from_optimum() const override {
      return detail::distance_from_optimum(learner);
    }
    Restore make_checkpoint() override { return detail::checkpoint(learner); }
    bool prune(Pruning stage) override { return detail::prune(learner, stage); }
    [[nodiscard]] Eigen::VectorXd parameters() const override {
      return detail::parameters_of(learner);
    }
    void set_parameters(const Eigen::VectorXd& values) override {
      detail::set_parameters(learner, values);
    }
    [[nodiscard]] ParameterBounds parameter_bounds() const override {
      return detail::bounds_of(learner);
    }
    [[nodiscard]] Names parameter_names() const override {
      return detail::names_of_parameters(learner, parameters().size());
    }
    void set_standard_errors(const Eigen::VectorXd& errors) override {
      detail::set_standard_errors(learner, errors);
    }
    [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const override {
      return detail::sample_function_of(learner, inputs, outputs);
    }
    [[nodiscard]] SampleFunction midpoint_part(Index inputs, Index outputs) const override {
      return detail::midpoint_part_of(learner, inputs, outputs);
    }
    [[nodiscard]] bool has_black_box() const override { return detail::has_black_box(learner); }
    [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const override {
      return detail::prior_of(learner, inputs, outputs);
    }
    [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                               const std::string& label) const override {
      return detail::equation_terms_of(learner, inputs, outputs, label);
    }
    void save(const detail::Place& place) const override {
      detail::save_to<detail::Direction::try_to_save>(place, detail::unwrap(learner));
    }

    Learner& self() { return detail::unwrap(learner); }

    /// The rows in the learner's own precision.
    static decltype(auto) in(const Rows& rows) { return detail::in_precision<Scalar>(rows); }

    /// A bound learner may be move-only, which a `std::function` does not take.
    template <class F>
    static Bound erased(F bound) {
      return [kept = std::make_shared<F>(std::move(bound))](const Rows& y) {
        return detail::evaluate<double>((*kept)(in(y)));
      };
    }

    L learner;
  };

  [[nodiscard]] Held& held() const {
    if (!held_) {
      detail::refuse(
          "this AnyLearner is empty; expected one that was made of a learner, or loaded");
    }
    return *held_;
  }

  std::unique_ptr<Held> held_;
};

}  // namespace modcomb
