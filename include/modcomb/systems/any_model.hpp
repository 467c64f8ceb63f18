#pragma once

// Any system in time, held by value, so that models of different types fit in one variable.

#include <concepts>
#include <memory>
#include <modcomb/core/capability_defaults.hpp>
#include <modcomb/learners/archive_dictionary.hpp>
#include <modcomb/systems/archive_layout.hpp>
#include <modcomb/systems/free_run.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Holds a copy of any `DynamicalSystem`, with copies of the learners that it borrows. It is a
/// system in time itself, so it can be run, refined, cross-validated, reported on and saved. What
/// the held model cannot do, such as `fit` or being saved, throws `InvalidArgument` here, and so
/// does any use of an empty one.
class AnyModel {
 public:
  AnyModel() = default;

  template <class M>
  requires(!std::same_as<M, AnyModel> && DynamicalSystem<M> && std::copy_constructible<M>)
      AnyModel(const M& model)  // NOLINT(google-explicit-constructor): any system is an AnyModel
      : held_(std::make_unique<Holder<detail::OwnedCopy<M>>>(
            detail::independent_copy(model, "AnyModel"))) {}

  AnyModel(const AnyModel& other) : held_(other.held_ ? other.held_->clone() : nullptr) {}
  AnyModel& operator=(const AnyModel& other) { return *this = AnyModel(other); }
  AnyModel(AnyModel&&) noexcept = default;
  AnyModel& operator=(AnyModel&&) noexcept = default;
  ~AnyModel() = default;

  /// The model that it holds, if that is an `M`; otherwise null.
  template <DynamicalSystem M>
  [[nodiscard]] const M* target() const {
    const auto* holder = dynamic_cast<const Holder<M>*>(held_.get());
    return holder != nullptr ? &holder->model : nullptr;
  }

  /// Fits the held model anew. `is_fitted()` then says whether that left a model.
  void fit(const std::vector<Trajectory>& recordings) { held().fit(recordings); }

  template <std::same_as<Trajectory> One>
  void fit(const One& recording) {
    fit(std::vector<Trajectory>{recording});
  }

  [[nodiscard]] bool is_fitted() const { return held_ && held_->is_fitted(); }

  // The functions of free_run.hpp, as members.

  [[nodiscard]] Rollout simulate(const Eigen::MatrixXd& history, Index steps,
                                 const Eigen::MatrixXd& inputs = {}) const {
    return modcomb::simulate(*this, history, steps, inputs);
  }

  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(*this, recording, given);
  }

  [[nodiscard]] Rollout predict_ahead(const Trajectory& recording, Index horizon) const {
    return modcomb::predict_ahead(*this, recording, horizon);
  }

  [[nodiscard]] Eigen::MatrixXd estimate_states(const Trajectory& recording) const {
    return modcomb::estimate_states(*this, recording);
  }

  // As a system in time. A model without an equation, warnings or parameters gives empty ones.

  [[nodiscard]] SystemDescription description() const { return held().description(); }
  [[nodiscard]] Index default_given() const { return held().default_given(); }
  [[nodiscard]] std::vector<std::string> warnings() const { return held().warnings(); }
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    return held().equation(options);
  }
  [[nodiscard]] Eigen::VectorXd parameters() const { return held().parameters(); }
  void set_parameters(const Eigen::VectorXd& values) { held().set_parameters(values); }
  [[nodiscard]] ParameterBounds parameter_bounds() const { return held().parameter_bounds(); }

  [[nodiscard]] Names parameter_names() const { return held().parameter_names(); }
  void set_standard_errors(const Eigen::VectorXd& errors) { held().set_standard_errors(errors); }

  /// Internal: readies an unfitted model for training on rollouts.
  void prepare_for_rollouts(const std::vector<Trajectory>& recordings) {
    held().prepare_for_rollouts(recordings);
  }

  /// It is saved just as the held model would be.
  template <class Archive>
  requires(!Archive::is_loading) void archive(Archive& file) const { held().save(file.place()); }

 private:
  struct Held {
    virtual ~Held() = default;
    [[nodiscard]] virtual std::unique_ptr<Held> clone() const = 0;
    virtual void fit(const std::vector<Trajectory>& recordings) = 0;
    [[nodiscard]] virtual bool is_fitted() const = 0;
    [[nodiscard]] virtual SystemDescription description() const = 0;
    [[nodiscard]] virtual Index default_given() const = 0;
    [[nodiscard]] virtual std::vector<std::string> warnings() const = 0;
    [[nodiscard]] virtual std::string equation(const EquationOptions& options) const = 0;
    [[nodiscard]] virtual Eigen::VectorXd parameters() const = 0;
    virtual void set_parameters(const Eigen::VectorXd& values) = 0;
    [[nodiscard]] virtual ParameterBounds parameter_bounds() const = 0;
    [[nodiscard]] virtual Names parameter_names() const = 0;
    virtual void set_standard_errors(const Eigen::VectorXd& errors) = 0;
    virtual void prepare_for_rollouts(const std::vector<Trajectory>& recordings) = 0;
    virtual void save(const detail::Place& place) const = 0;
  };

  template <class M>
  struct Holder final : Held {
    explicit Holder(M held) : model(std::move(held)) {}

    [[nodiscard]] std::unique_ptr<Held> clone() const override {
      return std::make_unique<Holder>(model);
    }
    void fit([[maybe_unused]] const std::vector<Trajectory>& recordings) override {
      if constexpr (TrainableSystem<M>) {
        static_cast<void>(model.fit(recordings));
      } else {
        detail::refuse(
            "the model in this AnyModel cannot be fitted; expected a member fit(recordings)");
      }
    }
    [[nodiscard]] bool is_fitted() const override { return detail::is_fitted(model); }
    [[nodiscard]] SystemDescription description() const override { return model.description(); }
    [[nodiscard]] Index default_given() const override { return detail::default_given(model); }
    [[nodiscard]] std::vector<std::string> warnings() const override {
      return detail::warnings_of(model);
    }
    [[nodiscard]] std::string equation(const EquationOptions& options) const override {
      return detail::equation_of(model, options);
    }
    [[nodiscard]] Eigen::VectorXd parameters() const override {
      if constexpr (RefinableSystem<M>) {
        return detail::evaluate<double>(model.parameters());
      } else {
        return {};
      }
    }
    void set_parameters(const Eigen::VectorXd& values) override {
      detail::check_length("the parameters", values.size(), parameters().size());
      if constexpr (RefinableSystem<M>) {
        model.set_parameters(values);
      }
    }
    [[nodiscard]] ParameterBounds parameter_bounds() const override {
      return detail::bounds_of(model, parameters().size());
    }
    [[nodiscard]] Names parameter_names() const override {
      return detail::names_of_parameters(model, parameters().size());
    }
    void set_standard_errors(const Eigen::VectorXd& errors) override {
      detail::set_standard_errors(model, errors);
    }
    void prepare_for_rollouts(const std::vector<Trajectory>& recordings) override {
      detail::prepare_for_rollouts(model, recordings);
    }
    void save(const detail::Place& place) const override {
      detail::save_to<detail::Direction::try_to_save>(place, model);
    }

    M model;
  };

  [[nodiscard]] Held& held() const {
    if (!held_) {
      detail::refuse("this AnyModel is empty; expected one that was made of a model, or loaded");
    }
    return *held_;
  }

  std::unique_ptr<Held> held_;
};

}  // namespace modcomb
