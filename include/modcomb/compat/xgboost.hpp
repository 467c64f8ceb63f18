#pragma once

// Boosted trees as a learner. Link with -lxgboost.

#include <cmath>
#include <iterator>
#include <modcomb/compat/detail/xgboost_api.hpp>
#include <modcomb/detail/checks.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

struct XgBoostOptions {
  int rounds = 100;
  XgBoostParameters parameters = {};
};

namespace detail::xgb {

/// XGBoost works in `float` and has absolute thresholds, so it sees each column standardised.
struct Scaling {
  double mean = 0;
  double deviation = 0;

  static Scaling of(const Eigen::VectorXd& column) {
    const auto count = static_cast<double>(column.size());
    const double mean = column(0) + ((column.array() - column(0)) / count).sum();
    return {mean, ((column.array() - mean) / std::sqrt(count)).matrix().stableNorm()};
  }

  [[nodiscard]] Eigen::VectorXf standardise(const Eigen::VectorXd& column) const {
    constexpr double largest = 1e30;  // XGBoost refuses what overflows a float
    const double unit = deviation > 0 ? deviation : 1;
    return ((column.array() - mean) / unit).min(largest).max(-largest).cast<float>();
  }

  template <class Archive>
  void archive_as(Archive& file, const std::string& name) {
    file(name + "_mean", mean);
    file(name + "_deviation", deviation);
  }
};

struct Output {
  Scaling scaling;
  std::vector<unsigned char> model;
  Handle booster;  ///< never changed once it is loaded, so copies share it
};

template <Real Scalar>
Handle standardised_data(const Matrix<Scalar>& x, const std::vector<Scaling>& scalings) {
  Rows rows(x.rows(), x.cols());
  for (Index column = 0; column < x.cols(); ++column) {
    rows.col(column) = scalings[column].standardise(x.col(column).template cast<double>());
  }
  return make_data(rows);
}

/// Grows as it loads, so that a false count fails before it can allocate.
template <class Archive, class Item, class Visit>
void archive_each(Archive& file, const std::string& noun, std::vector<Item>& items, Visit visit) {
  Index count = std::ssize(items);
  file(noun + "s", count);
  if constexpr (Archive::is_loading) {
    file.require(count >= 0, "counts of at least 0");
    items.clear();
  }
  for (Index i = 0; i < count; ++i) {
    visit(Archive::is_loading ? items.emplace_back() : items[i], text(noun, i));
  }
}

}  // namespace detail::xgb

/// One booster for each output. A fit that fails leaves the old model.
template <Real Number = double>
class XgBoost {
 public:
  using Scalar = Number;

  /// Greedy trees only approach the least error.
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

}  // namespace modcomb
