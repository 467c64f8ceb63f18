#pragma once

// The regression behind `NeuralLearner` and `NeuralKoopman`: scaling, training, and a last solve by
// least squares.

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <limits>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/learners/neural/detail/operator_network.hpp>
#include <modcomb/learners/neural/neural_dictionary.hpp>
#include <modcomb/learners/neural/neural_options.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/linear_fit.hpp>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <numeric>
#include <utility>

namespace modcomb::detail {

/// Fits y = K(p) psi to a series of targets. The constant part of K comes from least squares, and
/// the network learns what that leaves, scaled to size 1 for each target anew.
template <Real Precision>
class OperatorRegression {
  // Only training is in `Precision`.

 public:
  /// The samples in the scaling that the network works in.
  struct Inputs {
    Eigen::MatrixXd p;
    Eigen::MatrixXd psi;
  };

  OperatorRegression() : network_(1, 1, {.hidden = {}}), model_(1, 1, {.hidden = {}}) {}

  OperatorRegression(const Eigen::MatrixXd& p, const Eigen::MatrixXd& psi, Index outputs,
                     const NeuralOptions& options)
      : scaling_(p),
        whitening_(whitening_of(psi)),
        trainer_(options.training),
        network_(p.cols(), outputs * whitening_.cols(), options.architecture,
                 options.training.seed),
        solves_last_layer_(options.solve_last_layer),
        sizes_(Eigen::VectorXd::Ones(outputs)),
        model_(network_.template cast<double>()) {}

  [[nodiscard]] Inputs scale(const Eigen::MatrixXd& p, const Eigen::MatrixXd& psi) const {
    check_length("the dictionary's output", psi.cols(), width());
    return {scaling_(p), psi.lazyProduct(whitening_)};
  }

  [[nodiscard]] const Trainer<Precision>& trainer() const { return trainer_; }
  [[nodiscard]] Index outputs() const { return sizes_.size(); }

  /// All of K, on the scaled inputs.
  [[nodiscard]] const Network<>& model() const { return model_; }

  /// Replaces the weights of `model()`. The next fit goes on from them.
  void set_parameters(const Eigen::VectorXd& values) {
    if (!std::equal(values.data(), values.data() + values.size(), model_.parameters().data())) {
      model_.parameters() = values;
      is_model_newer_ = true;
    }
  }

  /// What predictions need. After loading, `resume_training` provides the rest.
  template <class Archive>
  void archive(Archive& file) {
    file("means", scaling_.means, Numbers::finite);
    file("deviations", scaling_.deviations, Numbers::positive);
    file("whitening", whitening_, Numbers::finite);
    file("network", model_);
    file.require(scaling_.means.size() == model_.inputs() &&
                     scaling_.deviations.size() == model_.inputs() && width() > 0 &&
                     whitening_.rows() == width() && model_.outputs() % width() == 0,
                 "scalings of the network's size");
  }

  /// The next fit goes on from the model that was loaded.
  void resume_training(const NeuralOptions& options) {
    trainer_ = Trainer<Precision>(options.training);
    is_model_newer_ = true;
    solves_last_layer_ = options.solve_last_layer;
    sizes_.setOnes(model_.outputs() / width());
  }

  /// At a sample whose p starts at entry `first`; `psi` reads the entries before it.
  [[nodiscard]] SampleFunction sample_function(SampleFunction psi, Index first) const {
    check_length("the dictionary's output", psi.outputs(), width());
    const SampleFunction entries =
        scaled({model_.outputs(), NetworkAtPoint(model_)}, scaling_.means, scaling_.deviations);
    return {outputs(), OperatorAtPoint{of_entries(entries, consecutive(first, model_.inputs())),
                                       std::move(psi), whitening_}};
  }

  /// With no epochs the network stays as it is, and the fit is an affine function of `y`.
  void fit(const Inputs& inputs, const Eigen::MatrixXd& y, int epochs) {
    const bool has_learned = is_model_newer_ || !trainer_.summary().history.empty();
    if (std::exchange(is_model_newer_, false)) {
      adopt_model(inputs);
    }
    const Eigen::MatrixXd constant = regress(inputs.psi, y);
    Eigen::MatrixXd target = y - inputs.psi.lazyProduct(constant);
    if (epochs > 0) {
      for (Index output = 0; output < y.cols(); ++output) {
        const double size = root_mean_square(target, output);
        sizes_(output) = std::max(size, std::numeric_limits<double>::min());
      }
    }
    target.array().rowwise() /= sizes_.transpose().array();
    if (epochs > 0) {
      if (has_learned) {
        realign(inputs, target);
      }
      OperatorLoss<Precision> loss(network_, trainer_.options().batch_size, inputs.p, inputs.psi,
                                   target);
      trainer_.train({&network_.parameters()}, y.rows(), epochs, std::ref(loss));
    }

    // The solved last layer stays out of `network_`: its large weights would upset Adam.
    model_ = network_.template cast<double>();
    if (trainer_.summary().status == TrainingStatus::non_finite) {
      model_.parameters().setConstant(std::numeric_limits<double>::quiet_NaN());
    } else if (solves_last_layer_) {
      solve_last_layer(inputs, target, epochs > 0);
    }
    auto last = last_layer(model_);
    for (Index output = 0; output < y.cols(); ++output) {
      auto rows = last.middleRows(output * width(), width());
      rows *= sizes_(output);
      rows.col(last.cols() - 1) += constant.col(output);
    }
  }

  [[nodiscard]] Eigen::MatrixXd predict(const Inputs& inputs) const {
    return apply_operator(model_, inputs.p, inputs.psi);
  }

  /// K for one row of parameters, on the features as they were given.
  [[nodiscard]] Eigen::MatrixXd matrix(const Eigen::MatrixXd& p) const {
    Eigen::MatrixXd entries = modcomb::predict(model_, scaling_(p));
    entries.resize(width(), outputs());  // Eigen keeps the numbers
    return whitening_.lazyProduct(entries).transpose();
  }

  /// [1, p, units of the last hidden layer]: at most `most` of those that differ on these samples.
  [[nodiscard]] NeuralDictionary learned_features(const Eigen::MatrixXd& p, Index most) const {
    const auto last = model_.layer(model_.layers() - 1);
    const auto reading = [&](const Columns& units) {
      Network<> hidden(model_.inputs(), std::ssize(units), model_.architecture());
      const Index shared = model_.parameters().size() - last.size();
      hidden.parameters().setZero().head(shared) = model_.parameters().head(shared);
      for (Index i = 0; i < std::ssize(units); ++i) {
        last_layer(hidden)(i, units[i]) = 1;
      }
      absorb_input_scaling(hidden, scaling_);
      return NeuralDictionary(std::move(hidden));
    };
    const Eigen::MatrixXd compressed = compress_rows(reading(consecutive(0, last.cols() - 1))(p));
    Eigen::MatrixXd units = compressed.rightCols(last.cols() - 1);
    units -= ColumnSpace(compressed.leftCols(1 + p.cols()), epsilon_of<double>).project(units);
    const PivotedQr by_novelty(units, 1e-3 * std::sqrt(static_cast<double>(p.rows())));
    Columns chosen = by_novelty.order();
    chosen.resize(std::max<Index>(1, std::min(most, by_novelty.rank())));
    return reading(chosen);
  }

 private:
  [[nodiscard]] Index width() const { return whitening_.cols(); }

  template <Real Scalar>
  static Eigen::Map<Matrix<Scalar>> last_layer(Network<Scalar>& network) {
    return network.layer(network.layers() - 1);
  }

  /// Makes the features orthonormal in the mean, which Adam needs. Combinations that hardly vary
  /// are not blown up to that size, or the network's noise would be amplified with them.
  static Eigen::MatrixXd whitening_of(const Eigen::MatrixXd& psi) {
    const Eigen::MatrixXd triangle = compress_rows(psi);
    const Index count = psi.cols();
    Eigen::MatrixXd damped = Eigen::MatrixXd::Zero(triangle.rows() + count, count);
    damped.topRows(triangle.rows()) = triangle;
    for (Index i = 0; i < count; ++i) {
      const double length = column_norm(triangle, i);
      damped(triangle.rows() + i, i) = length > 0 ? faintest_feature * length : 1;
    }
    const ColumnSpace space(std::move(damped), epsilon_of<double>);
    return std::sqrt(static_cast<double>(psi.rows())) *
           space.coefficients(Eigen::MatrixXd::Identity(count, count));
  }

  /// Least squares on the whitened features. Damping by the share that it leaves unexplained keeps
  /// the faint ones from chasing that share with huge coefficients.
  static Eigen::MatrixXd regress(const Eigen::MatrixXd& psi, const Eigen::MatrixXd& y) {
    const Eigen::MatrixXd compressed =
        compress_rows(y.rows(), psi.cols() + y.cols(), [&](Index first, BlockView block) {
          block.leftCols(psi.cols()) = psi.middleRows(first, block.rows());
          block.rightCols(y.cols()) = y.middleRows(first, block.rows());
        });
    const Eigen::MatrixXd features = compressed.leftCols(psi.cols());
    const LinearFit undamped(features, 0, epsilon_of<double>);
    Eigen::MatrixXd coefficients(psi.cols(), y.cols());
    for (Index output = 0; output < y.cols(); ++output) {
      const Eigen::MatrixXd wanted = compressed.col(psi.cols() + output);
      const double left = column_norm(wanted - undamped.solve(wanted).values, 0);
      const double share = left > 0 ? left / column_norm(wanted, 0) : 0;
      coefficients.col(output) =
          LinearFit(features, share * share, epsilon_of<double>).solve(wanted).coefficients;
    }
    return coefficients;
  }

  /// Makes the network in training that of the model, by undoing the last step of `fit`: the
  /// constant part of K is taken out, and each output is scaled to size 1 on these samples.
  void adopt_model(const Inputs& inputs) {
    Network<> scaled_model = model_;
    if (Eigen::MatrixXd shape = predict(inputs); is_finite(shape)) {
      const Eigen::MatrixXd constant = regress(inputs.psi, shape);
      shape -= inputs.psi.lazyProduct(constant);
      auto last = last_layer(scaled_model);
      for (Index output = 0; output < outputs(); ++output) {
        auto rows = last.middleRows(output * width(), width());
        rows.col(last.cols() - 1) -= constant.col(output);
        // The floors keep the weights finite where the output is constant on these samples.
        sizes_(output) =
            std::max({root_mean_square(shape, output), epsilon_of<Precision> * rows.norm(),
                      std::numeric_limits<double>::min()});
        rows /= sizes_(output);
      }
    }
    network_ = scaled_model.template cast<Precision>();
    trainer_.skip_to_final_step_size();
  }

  /// Shifts and stretches each output to suit a new target, keeping the shape that it has learned.
  void realign(const Inputs& inputs, const Eigen::MatrixXd& target) {
    Eigen::MatrixXd shape = apply_operator(network_.template cast<double>(), inputs.p, inputs.psi);
    if (!is_finite(shape)) {
      return;
    }
    const Eigen::MatrixXd shift = regress(inputs.psi, shape);
    shape -= inputs.psi.lazyProduct(shift);
    auto last = last_layer(network_);
    for (Index output = 0; output < target.cols(); ++output) {
      const double squares = shape.col(output).squaredNorm();
      const double stretch = squares > 0 ? shape.col(output).dot(target.col(output)) / squares : 1;
      auto rows = last.middleRows(output * width(), width());
      rows.col(last.cols() - 1) -= shift.col(output).template cast<Precision>();
      rows *= static_cast<Precision>(std::clamp(stretch, -2.0, 2.0));
    }
  }

  /// All hidden units, or where they would make too many unknowns, those that span the most.
  [[nodiscard]] Columns units_to_solve(Eigen::MatrixXd hidden) const {
    constexpr Index most_unknowns = 160;
    Columns units(hidden.cols());
    std::iota(units.begin(), units.end(), 0);
    if (width() > 1 && (hidden.cols() + 1) * width() > most_unknowns) {
      hidden.rowwise() -= hidden.colwise().mean().eval();
      units = PivotedQr(compress_rows(hidden), 0).order();
      units.resize(std::max<Index>(0, most_unknowns / width() - 1));
    }
    return units;
  }

  /// The variance of the noise, as if corrections of about 1 were expected. It guards against
  /// fitting noise, and does not limit the accuracy on clean data.
  static double ridge_for(const Eigen::MatrixXd& features, const Eigen::MatrixXd& wanted,
                          Index samples) {
    const double least = 1e-12 * static_cast<double>(samples);
    const bool can_tell = samples >= 2 * features.cols();  // or all of the misfit counts as noise
    Eigen::MatrixXd noise = wanted;
    if (can_tell) {
      noise -= LinearFit(features, least, epsilon_of<double>).solve(wanted).values;
    }
    const Index freedom = (samples - (can_tell ? features.cols() : 0)) * wanted.cols();
    return least + noise.squaredNorm() / static_cast<double>(freedom);
  }

  void solve_last_layer(const Inputs& inputs, const Eigen::MatrixXd& target, bool retrained) {
    auto last = last_layer(model_);
    Eigen::MatrixXd hidden(target.rows(), last.cols() - 1);
    const Eigen::MatrixXd misfit = target - apply_operator(model_, inputs.p, inputs.psi, &hidden);
    if (retrained) {
      units_ = units_to_solve(hidden);
    }
    const Index unknowns = (std::ssize(units_) + 1) * width();
    const Eigen::MatrixXd compressed =
        compress_rows(misfit.rows(), unknowns + misfit.cols(), [&](Index first, BlockView block) {
          const auto psi = inputs.psi.middleRows(first, block.rows());
          block.leftCols(width()) = psi;
          for (Index next = 1; const Index unit : units_) {
            block.middleCols(width() * next++, width()) =
                hidden.col(unit).segment(first, block.rows()).asDiagonal() * psi;
          }
          block.rightCols(misfit.cols()) = misfit.middleRows(first, block.rows());
        });
    const Eigen::MatrixXd features = compressed.leftCols(unknowns);
    const Eigen::MatrixXd wanted = compressed.rightCols(misfit.cols());
    if (retrained) {
      ridge_ = ridge_for(features, wanted, misfit.rows());
    }
    const Eigen::MatrixXd corrections =
        LinearFit(features, ridge_, epsilon_of<double>).solve(wanted).coefficients;
    for (Index output = 0; output < misfit.cols(); ++output) {
      for (Index i = 0; i <= std::ssize(units_); ++i) {
        last.col(i == 0 ? last.cols() - 1 : units_[i - 1]).segment(output * width(), width()) +=
            corrections.col(output).segment(i * width(), width());
      }
    }
  }

  static constexpr double faintest_feature = 1e-2;

  Standardiser scaling_;
  Eigen::MatrixXd whitening_;
  Trainer<Precision> trainer_;
  Network<Precision> network_;
  bool solves_last_layer_ = true;
  Eigen::VectorXd sizes_;
  Columns units_;
  double ridge_ = 0;
  Network<> model_;              // all of K, in the units of the target
  bool is_model_newer_ = false;  // than `network_`: it was loaded, or its parameters were set
};

}  // namespace modcomb::detail
