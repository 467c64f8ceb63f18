#pragma once

// A network as a function of one sample.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/neural/network.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A network at one sample. `NetworkPass` would repack the weights for it each time. It is a
/// template so that only its users compile it.
template <std::same_as<Network<>> Model>
class NetworkAtPoint {
 public:
  explicit NetworkAtPoint(Model network) : network_(std::move(network)) {
    stages_.emplace_back(network_.inputs());
    for (Index i = 0; i < network_.layers(); ++i) {
      stages_.emplace_back(network_.layer(i).rows());
    }
  }

  void evaluate(const double* x, double* y) {
    std::copy_n(x, network_.inputs(), stages_[0].values.data());
    for (Index i = 0; i < network_.layers(); ++i) {
      const auto layer = network_.layer(i);
      const Eigen::VectorXd& below = stages_[i].values;
      Eigen::VectorXd& sums = stages_[i + 1].activations;
      sums = layer.col(below.size());
      for (Index j = 0; j < below.size(); ++j) {
        sums += below(j) * layer.col(j);
      }
      if (i + 1 < network_.layers()) {
        activate(network_.architecture().activation,
                 Eigen::Map<Eigen::ArrayXd>(sums.data(), sums.size()));
      }
      stages_[i + 1].values = sums;
      if (network_.skips(i)) {
        stages_[i + 1].values += below;
      }
    }
    std::copy_n(stages_.back().values.data(), network_.outputs(), y);
  }

  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    std::copy_n(weights, network_.outputs(), stages_.back().slopes.data());
    for (Index i = network_.layers() - 1; i >= 0; --i) {
      const auto layer = network_.layer(i);
      Stage& below = stages_[i];
      Stage& stage = stages_[i + 1];
      below.slopes.setZero();
      if (network_.skips(i)) {
        below.slopes = stage.slopes;
      }
      for (Index unit = 0; i + 1 < network_.layers() && unit < layer.rows(); ++unit) {
        stage.slopes(unit) *= slope_at(stage.activations(unit));
      }
      for (Index j = 0; j < below.values.size(); ++j) {
        below.slopes(j) += dot(stage.slopes.data(), layer.col(j).data(), layer.rows());
      }
      for (Index j = 0; gradient.by_parameters != nullptr && j < layer.cols(); ++j) {
        const Index first = layer.col(j).data() - network_.parameters().data();
        Eigen::Map<Eigen::VectorXd>(gradient.by_parameters + first, layer.rows()) +=
            (j < below.values.size() ? below.values(j) : 1) * stage.slopes;
      }
    }
    Eigen::Map<Eigen::VectorXd>(gradient.by_inputs, network_.inputs()) += stages_[0].slopes;
  }

  std::string write_c(CWriter& c) const {
    const char* const activation = network_.architecture().activation == Activation::tanh
                                       ? "tanh@(sum)"
                                       : "(sum + fabs@(sum)) / 2";
    std::string tables;
    std::string layers;
    for (Index i = 0; i < network_.layers(); ++i) {
      const Eigen::MatrixXd layer = network_.layer(i);
      const Index inputs = layer.cols() - 1;
      const bool is_last = i + 1 == network_.layers();
      const std::string from = i == 0 ? "x" : text("layer", i - 1);
      const std::string to = is_last ? "y" : text("layer", i);
      tables += c.table(text("weights", i), layer.leftCols(inputs)) +
                c.table(text("bias", i), layer.rightCols(1));
      layers += is_last ? "" : fill_in("  real $0[$1];\n", to, layer.rows());
      layers += fill_in(R"(  multiply($0, $1, weights$2, $3, $4);
  for (int i = 0; i < $0; ++i) {
    const real sum = $4[i] + bias$2[i];
    $4[i] = $5$6;
  }
)",
                        layer.rows(), inputs, i, from, to, is_last ? "sum" : activation,
                        network_.skips(i) ? text(" + ", from, "[i]") : "");
    }
    return c.add("network", "A fully connected network.", tables + layers);
  }

 private:
  struct Stage {
    explicit Stage(Index units)
        : values(Eigen::VectorXd::Zero(units)), activations(values), slopes(values) {}
    Eigen::VectorXd values;
    Eigen::VectorXd activations;
    Eigen::VectorXd slopes;
  };

  [[nodiscard]] double slope_at(double activation) const {
    if (network_.architecture().activation == Activation::tanh) {
      return 1 - activation * activation;
    }
    return activation > 0 ? 1 : 0;
  }

  Model network_;
  std::vector<Stage> stages_;
};

}  // namespace modcomb::detail
