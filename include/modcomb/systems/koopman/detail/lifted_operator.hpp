#pragma once

// The step of a fitted `KoopmanModel`, in any of its four structures.

#include <algorithm>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/systems/control_model.hpp>
#include <modcomb/systems/koopman/detail/lifting.hpp>
#include <modcomb/systems/koopman/detail/operator_at_sample.hpp>
#include <modcomb/systems/koopman/structure.hpp>
#include <utility>

namespace modcomb::detail {

/// Any of the four structures, fitted: constant [z, c, e] + M(p) v. The parameters p are e or
/// [c, e], the factor v is z or c, and M is linear in features of p.
class LiftedOperator {
 public:
  LiftedOperator() = default;

  /// Each column of `varying` is the matrix, stored by columns, that one feature multiplies.
  LiftedOperator(Structure structure, Eigen::MatrixXd constant, BoundDictionary features,
                 Eigen::MatrixXd varying, Eigen::VectorXd neutral)
      : structure_(structure),
        constant_(std::move(constant)),
        features_(std::move(features)),
        varying_(std::move(varying)),
        neutral_(std::move(neutral)) {
    prepare();
  }

  [[nodiscard]] Index controls() const { return neutral_.size(); }
  [[nodiscard]] Index externals() const { return constant_.cols() - constant_.rows() - controls(); }

  /// The entries of the constant part, and then those of M, column after column.
  [[nodiscard]] Eigen::VectorXd parameters() const {
    return joined(constant_.reshaped(), varying_.reshaped());
  }

  void set_parameters(const Eigen::VectorXd& values) {
    check_length("the parameters", values.size(), constant_.size() + varying_.size());
    std::copy_n(values.data(), constant_.size(), constant_.data());
    std::copy_n(values.data() + constant_.size(), varying_.size(), varying_.data());
  }

  /// What the structure leaves out stays as it is, and so does row `one`, which keeps z's 1.
  [[nodiscard]] ParameterBounds parameter_bounds(Index one) const {
    const Index size = constant_.rows();
    ParameterBounds bounds{parameters(), parameters()};
    for (Index i = 0; i < bounds.lower.size(); ++i) {
      if (i % size != one && (i >= constant_.size() || has_constant_column(i / size))) {
        bounds.lower(i) = -infinity;
        bounds.upper(i) = infinity;
      }
    }
    return bounds;
  }

  /// The function from [z, c, e] to the next z.
  [[nodiscard]] SampleFunction sample_function() const {
    const Index size = constant_.rows();
    const bool of_controls = structure_ == Structure::hybrid_2;
    return {size, OperatorAtSample{.constant = constant_,
                                   .varying = varying_,
                                   .neutral = neutral_,
                                   .features = features_.sample_function(),
                                   .dictionary = features_.dictionary(),
                                   .first_parameter =
                                       size + (structure_ == Structure::nonlinear ? 0 : controls()),
                                   .first_factor = of_controls ? size : 0,
                                   .factors = of_controls ? controls() : size}};
  }

  void affine_step(const Eigen::VectorXd& e, AffineStep& step) {
    step.a = constant_.leftCols(constant_.rows());
    step.b = constant_.middleCols(constant_.rows(), controls());
    step.d.setZero(constant_.rows());
    if (structure_ == Structure::linear) {
      for (Index i = 0; i < e.size(); ++i) {
        step.d += e(i) * constant_.col(constant_.rows() + controls() + i);
      }
    } else {
      add_varying(e, structure_ == Structure::hybrid_1 ? step.a : step.b);
    }
    subtract_controls(neutral_, step);
  }

  /// For the nonlinear structure.
  void linearise(const Eigen::VectorXd& z, const Eigen::VectorXd& c, const Eigen::VectorXd& e,
                 AffineStep& step) {
    const Index size = z.size();
    parameters_.head(c.size()) = c;
    parameters_.tail(e.size()) = e;
    step.a = constant_.leftCols(size);
    step.b.resize(size, c.size());
    step.d.setZero(size);
    add_varying(parameters_, step.a);
    for (Index feature = 0; feature < varying_.cols(); ++feature) {
      step.d.setZero();
      for (Index i = 0; i < size; ++i) {
        step.d += z(i) * varying_.col(feature).segment(i * size, size);
      }
      by_features_.row(feature) = step.d;
    }
    for (Index row = 0; row < size; ++row) {
      step.b.row(row) = features_.slopes(parameters_, &by_features_(0, row)).head(c.size());
    }
    step.d.setZero();
    subtract_controls(c, step);
  }

  template <class Archive>
  void archive(Archive& file, Structure structure, Index lifted, const Dictionary<>& source) {
    file("constant", constant_);
    file("neutral_controls", neutral_);
    features_.archive(file, "parameter_features", source);
    file("varying", varying_);
    const Index parameters = externals() + (structure == Structure::nonlinear ? controls() : 0);
    const Index width = structure == Structure::hybrid_2 ? controls() : lifted;
    if (constant_.rows() != lifted || controls() < 1 || externals() < 0) {
      refuse("its constant is ", shape(constant_), " for ", controls(), " controls; expected ",
             lifted,
             " rows, and a column for each lifted state and input, with at least one control");
    }
    const bool varies = structure != Structure::linear;
    if (varies ? features_.inputs() != parameters || varying_.rows() != lifted * width ||
                     varying_.cols() != features_.count()
               : varying_.size() != 0) {
      refuse("its varying is ", shape(varying_), " for ", features_.inputs(),
             " parameters; expected ",
             varies ? text(lifted * width, " x ", features_.count(), " for ", parameters)
                    : "none in the linear structure");
    }
    if constexpr (Archive::is_loading) {
      structure_ = structure;
      prepare();
    }
  }

 private:
  [[nodiscard]] bool has_constant_column(Index column) const {
    const Index size = constant_.rows();
    if (structure_ == Structure::hybrid_1) {
      return column >= size && column < size + controls();
    }
    return structure_ == Structure::linear || (structure_ == Structure::hybrid_2 && column < size);
  }

  void prepare() {
    parameters_.setZero(controls() + externals());
    by_features_.setZero(varying_.cols(), constant_.rows());
  }

  void add_varying(const Eigen::VectorXd& p, Eigen::MatrixXd& matrix) {
    const Eigen::VectorXd& features = features_.at(p);
    Eigen::Map<Eigen::VectorXd> entries(matrix.data(), matrix.size());
    for (Index i = 0; i < features.size(); ++i) {
      entries += features(i) * varying_.col(i);
    }
  }

  static void subtract_controls(const Eigen::VectorXd& c, AffineStep& step) {
    for (Index i = 0; i < c.size(); ++i) {
      step.d -= c(i) * step.b.col(i);
    }
  }

  Structure structure_ = Structure::linear;
  Eigen::MatrixXd constant_;
  BoundDictionary features_;
  Eigen::MatrixXd varying_;
  Eigen::VectorXd neutral_;
  Eigen::VectorXd parameters_;
  Eigen::MatrixXd by_features_;  // the derivatives of the next z
};

}  // namespace modcomb::detail
