#pragma once

// A learner whose type is chosen by a model file. It offers every capability that does not need a
// basis, and asks the learner that it holds at run time.

#include <functional>
#include <memory>
#include <modcomb/core/archive/values.hpp>
#include <modcomb/systems/fit_steps.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

/// `Kinds::load(file)` makes one of the learner that a file holds at that place.
template <class Kinds>
class LoadedLearner {
  using Rows = Eigen::MatrixXd;
  using Bound = std::function<Rows(const Rows&)>;

 public:
  LoadedLearner() = default;

  template <class L>
  LoadedLearner(std::in_place_t /*tag*/, L learner)
      : held_(std::make_unique<Holder<L>>(std::move(learner))) {}

  LoadedLearner(const LoadedLearner& other) : held_(other.held_ ? other.held_->clone() : nullptr) {}
  LoadedLearner& operator=(const LoadedLearner& other) { return *this = LoadedLearner(other); }
  LoadedLearner(LoadedLearner&&) noexcept = default;
  LoadedLearner& operator=(LoadedLearner&&) noexcept = default;
  ~LoadedLearner() = default;

  void fit(const Rows& x, const Rows& y) { held_->fit({x, y}, Target::next_state); }
  void fit_change(const Rows& x, const Rows& y) { held_->fit({x, y}, Target::increment); }
  void fit_mean(const Rows& x, const Rows& x_end, const Rows& y) {
    held_->fit({x, y, x_end}, Target::increment);
  }

  [[nodiscard]] Rows predict(const Rows& x) const { return held_->predict(x, {}); }
  [[nodiscard]] Rows predict_mean(const Rows& x, const Rows& x_end) const {
    return held_->predict(x, x_end);
  }

  [[nodiscard]] Bound bind(const Rows& x, FitBudget budget = {}) { return held_->bind(x, budget); }
  [[nodiscard]] Bound bind_mean(const Rows& x, const Rows& x_end, FitBudget budget) {
    return held_->bind_mean(x, x_end, budget);
  }

  [[nodiscard]] bool is_orthogonal_projection() const { return held_->is_orthogonal_projection(); }
  [[nodiscard]] bool is_inexact() const { return held_->is_inexact(); }
  [[nodiscard]] FitState fit_state() const { return held_->fit_state(); }
  [[nodiscard]] double distance_from_optimum() const { return held_->distance_from_optimum(); }
  [[nodiscard]] Restore make_checkpoint() { return held_->make_checkpoint(); }
  bool prune(Pruning stage) { return held_->prune(stage); }

  [[nodiscard]] Eigen::VectorXd parameters() const { return held_->parameters(); }
  void set_parameters(const Eigen::VectorXd& values) { held_->set_parameters(values); }
  [[nodiscard]] ParameterBounds parameter_bounds() const { return held_->parameter_bounds(); }
  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return held_->sample_function(inputs, outputs);
  }
  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return held_->prior(inputs, outputs);
  }
  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    return held_->equation_terms(inputs, outputs, label);
  }

  template <class Archive>
  void archive(Archive& file) {
    if constexpr (Archive::is_loading) {
      *this = Kinds::load(file);
    } else {
      held_->save(file.place());
    }
  }

 private:
  struct Held {
    virtual ~Held() = default;
    [[nodiscard]] virtual std::unique_ptr<Held> clone() const = 0;
    virtual void fit(const Samples& samples, Target target) = 0;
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
    [[nodiscard]] virtual SampleFunction sample_function(Index inputs, Index outputs) const = 0;
    [[nodiscard]] virtual SampleFunction prior(Index inputs, Index outputs) const = 0;
    [[nodiscard]] virtual EquationTerms equation_terms(const Names& inputs, Index outputs,
                                                       const std::string& label) const = 0;
    virtual void save(const Place& place) const = 0;
  };

  template <class L>
  struct Holder final : Held {
    explicit Holder(L held) : learner(std::move(held)) {}

    [[nodiscard]] std::unique_ptr<Held> clone() const override {
      return std::make_unique<Holder>(learner);
    }
    void fit(const Samples& samples, Target target) override {
      fit_steps(learner, samples, target);
    }
    [[nodiscard]] Rows predict(const Rows& x, const Rows& x_end) const override {
      return predict_step(learner, x, x_end);
    }
    Bound bind(const Rows& x, FitBudget budget) override {
      return shared(bind_any(learner, x, budget));
    }
    Bound bind_mean(const Rows& x, const Rows& x_end, FitBudget budget) override {
      auto both = std::make_unique<std::pair<OverStep<L>, Rows>>(over_steps(learner),
                                                                 joined_columns(x, x_end));
      auto bound = both->first.bind(both->second, budget);
      return shared(holding(std::move(both), std::move(bound)));
    }
    [[nodiscard]] bool is_orthogonal_projection() const override {
      return modcomb::is_orthogonal_projection(learner);
    }
    [[nodiscard]] bool is_inexact() const override { return modcomb::is_inexact(learner); }
    [[nodiscard]] FitState fit_state() const override { return detail::fit_state(learner); }
    [[nodiscard]] double distance_from_optimum() const override {
      return detail::distance_from_optimum(learner);
    }
    Restore make_checkpoint() override { return checkpoint(learner); }
    bool prune(Pruning stage) override { return detail::prune(learner, stage); }
    [[nodiscard]] Eigen::VectorXd parameters() const override { return parameters_of(learner); }
    void set_parameters(const Eigen::VectorXd& values) override {
      detail::set_parameters(learner, values);
    }
    [[nodiscard]] ParameterBounds parameter_bounds() const override { return bounds_of(learner); }
    [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const override {
      return sample_function_of(learner, inputs, outputs);
    }
    [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const override {
      return prior_of(learner, inputs, outputs);
    }
    [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                               const std::string& label) const override {
      return equation_terms_of(learner, inputs, outputs, label);
    }
    void save(const Place& place) const override {
      save_to<Direction::try_to_save>(place, learner);
    }

    L learner;
  };

  /// A bound learner may be move-only, which a `std::function` does not take.
  template <class F>
  static Bound shared(F bound) {
    return [kept = std::make_shared<F>(std::move(bound))](const Rows& y) -> Rows {
      return (*kept)(y);
    };
  }

  std::unique_ptr<Held> held_;
};

}  // namespace modcomb::detail
