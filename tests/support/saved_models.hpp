#pragma once

// The data and the code of the models in tests/io/saved.

#include <modcomb/io/model_file.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

struct SavableGain {
  static constexpr const char* kind = "SavableGain";

  void fit(const MatrixXd& x, const MatrixXd& y) {
    gain = x.col(0).dot(y.col(0)) / x.col(0).squaredNorm();
  }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return gain * x.col(0); }
  template <class Archive>
  void archive(Archive& file) {
    file("gain", gain);
  }
  double gain = 0;
};

inline const MatrixXd file_x = Random(0).normal(60, 3);
inline const MatrixXd file_y = file_x.leftCols(2).array().sin();
inline const Trajectory file_run{0.1 * file_x.leftCols(1), file_x.rightCols(2)};
inline const NeuralOptions tiny_network{.architecture = {.hidden = {3}}, .training = {.epochs = 2}};

template <class Model>
MatrixXd file_predictions(const Model& model) {
  if constexpr (Projector<Model>) {
    return detail::evaluate<double>(
        model.predict(detail::evaluate<ScalarOf<Model>>(file_x.topRows(3))));
  } else if constexpr (std::same_as<Model, KoopmanModel>) {
    return model.simulate(column({0.1}), file_run.inputs.topRows(3)).states;
  } else if constexpr (FeatureMap<Model>) {
    return model(MatrixXd(file_x.topRows(2)));
  } else {
    return model.free_run(rows_of(file_run, 0, 8), 5).states;
  }
}

inline std::filesystem::path kept_file(const std::string& name) {
  return std::filesystem::path(MODCOMB_TESTS_DIR) / "io/saved" / ("v1_" + name + ".json");
}

/// The code of the file "refined".
inline auto unfitted_with_physics() {
  const auto law = [](const VectorXd& x, const VectorXd& p) {
    return Eigen::Vector2d{x(1), x(2) - p(0) * x(0) - x(1)};
  };
  const auto sine = [](const MatrixXd& x) -> MatrixXd { return x.col(3).array().sin(); };
  return DynamicalModel{
      AcceleratedCombiner{Physics{law, {{"k", 2, 1, 5}}},
                          LeastSquares{concatenate(sine, Monomials{0})}},
      Layout{.states = {"x", "v"}, .target = Target::rate, .time_step = 0.1, .hidden = {0}}};
}

/// The code of the file "functions".
inline auto unfitted_of_functions() {
  return IterativeCombiner{
      FixedModel{[](const MatrixXd& x) { return x.col(1); }},
      make_learner(
          [](const MatrixXd& /*x*/, const MatrixXd& y) { return y.mean(); },
          [](double mean, const MatrixXd& x) { return MatrixXd::Constant(x.rows(), 1, mean); })};
}

}  // namespace modcomb::testing
