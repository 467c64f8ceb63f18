#pragma once

// Boosted trees as a learner. Link with -lxgboost.

#include <iterator>
#include <modcomb/compat/detail/xgboost_api.hpp>
#include <modcomb/compat/detail/xgboost_columns.hpp>
#include <modcomb/compat/detail/xgboost_forest.hpp>
#include <modcomb/compat/errors.hpp>
#include <modcomb/compat/xgboost_options.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/io/models/kinds.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Gradient-boosted trees (Chen and Guestrin, "XGBoost: A Scalable Tree Boosting System", 2016),
/// with one booster for each output. XGBoost sees every column with mean 0 and deviation 1.
///
/// Faulty samples, `rounds` below 1, an unknown parameter and `predict` before `fit` throw
/// `InvalidArgument`. XGBoost's own errors throw `XgBoostError`. A fit that fails leaves the old
/// model. Loading a model that a newer XGBoost trained throws `FileError`.
template <Real Number = double>
class XgBoost {
 public:
  using Scalar = Number;

  /// Trees are grown greedily, so a fit only approaches the least-squares optimum.
  static constexpr bool is_inexact = true;

  XgBoost() = default;
  explicit XgBoost(XgBoostOptions options) : options_(std::move(options)) {
    detail::check_at_least("options.rounds", options_.rounds, 1);
  }

  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    namespace xgb = detail::xgb;
    detail::check_samples(x, y);
    detail::check_at_least("the number of columns of x", x.cols(), 1);
    const xgb::Silence silence;
    std::vector<xgb::Scaling> inputs(x.cols());
    for (Index column = 0; column < x.cols(); ++column) {
      inputs[column] = xgb::Scaling::of(x.col(column).template cast<double>());
    }
    const xgb::Handle data = xgb::standardised_data(x, inputs);
    std::vector<xgb::Output> outputs(y.cols());
    for (Index column = 0; xgb::Output & output : outputs) {
      const Eigen::VectorXd target = y.col(column++).template cast<double>();
      output.scaling = xgb::Scaling::of(target);
      output.model = xgb::train(data, output.scaling.standardise(target), options_.rounds,
                                options_.parameters);
      // Loaded afresh, it holds no training data, and predicts just as a saved model will.
      output.booster = xgb::load(output.model, x.cols(), options_.parameters);
    }
    inputs_ = std::move(inputs);
    outputs_ = std::move(outputs);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    namespace xgb = detail::xgb;
    detail::check_fitted(!outputs_.empty(), "predict");
    detail::check_inputs(x, std::ssize(inputs_));
    Matrix<Scalar> y(x.rows(), std::ssize(outputs_));
    if (x.rows() == 0) {
      return y;
    }
    const xgb::Silence silence;
    const xgb::Handle data = xgb::standardised_data(x, inputs_);
    for (Index column = 0; const xgb::Output& output : outputs_) {
      const Eigen::ArrayXd values = xgb::predict(output.booster, data, x.rows());
      y.col(column++) = (output.scaling.mean + output.scaling.deviation * values).cast<Scalar>();
    }
    return y;
  }

  [[nodiscard]] const XgBoostOptions& options() const { return options_; }

  [[nodiscard]] FitState fit_state() const {
    return outputs_.empty() ? FitState{false}
                            : FitState{true, std::ssize(inputs_), std::ssize(outputs_)};
  }

  /// For export. It throws `InvalidArgument` if a booster is more than a sum of trees.
  std::string write_c(CWriter& c) const {
    const Index count = std::ssize(inputs_);
    Eigen::VectorXd means(count);
    Eigen::VectorXd units(count);
    for (Index i = 0; i < count; ++i) {
      means(i) = inputs_[i].mean;
      units(i) = inputs_[i].unit();
    }
    std::string calls = detail::fill_in(R"(  float scaled[$0];
  for (int i = 0; i < $0; ++i) scaled[i] = (float)((x[i] - means[i]) / units[i]);
)",
                                        count);
    for (Index i = 0; i < std::ssize(outputs_); ++i) {
      calls += detail::fill_in("  $0(scaled, y + $1);\n",
                               detail::xgb::forest_of(outputs_[i], count).write_c(c), i);
    }
    return c.add("forests", "Trees for each result. They read standardised arguments, in float.",
                 c.table("means", means) + c.table("units", units) + calls);
  }

  template <class Archive>
  void archive(Archive& file) {
    namespace xgb = detail::xgb;
    file.kind("XgBoost");
    file("rounds", options_.rounds);
    xgb::archive_each(file, "parameter", options_.parameters,
                      [&](auto& parameter, const std::string& name) {
                        file(name + "_name", parameter.first);
                        file(name + "_value", parameter.second);
                      });
    xgb::archive_each(file, "input", inputs_, [&](xgb::Scaling& input, const std::string& name) {
      input.archive_as(file, name);
    });
    xgb::archive_each(file, "output", outputs_, [&](xgb::Output& output, const std::string& name) {
      output.scaling.archive_as(file, name);
      file(name + "_model", output.model);
    });
    if constexpr (Archive::is_loading) {
      file.require(options_.rounds >= 1, "at least one round");
      try {
        const xgb::Silence silence;
        for (xgb::Output& output : outputs_) {
          xgb::check_trees(output.model, std::ssize(inputs_));
          output.booster = xgb::load(output.model, std::ssize(inputs_), options_.parameters);
        }
      } catch (const XgBoostError& error) {
        outputs_.clear();
        file.require(false, detail::text("a model that XGBoost can load (", error.what(), ")"));
      }
    }
  }

 private:
  XgBoostOptions options_;
  std::vector<detail::xgb::Scaling> inputs_;
  std::vector<detail::xgb::Output> outputs_;
};

namespace detail {

inline const bool is_xgboost_registered = register_kind<XgBoost<>>("XgBoost");

}  // namespace detail
}  // namespace modcomb
