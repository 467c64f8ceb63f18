#pragma once

// The numbers of a `ShallowNetwork`, and its value and derivatives at one sample.

#include <algorithm>
#include <array>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <string>

namespace modcomb {

/// What a hidden unit makes of its argument z. The first two are cheap algebraic forms.
enum class UnitShape {
  sigmoid,   ///< z / sqrt(1 + z^2), which resembles tanh
  softplus,  ///< (z + sqrt(1 + z^2)) / 2, a smooth ramp
  cubic,     ///< z^3 / 6
};

namespace detail {

/// With s = [1, x], the outputs are readout' [s, units], and unit j is the `shape` of
/// hidden.row(j) s, held between `lower` and `upper`. The units may read just the first entries of
/// s.
struct ShallowWeights {
  [[nodiscard]] Index units() const { return hidden.rows(); }
  [[nodiscard]] Index inputs() const { return readout.rows() - units() - 1; }
  [[nodiscard]] Index outputs() const { return readout.cols(); }
  [[nodiscard]] Index size() const { return readout.size() + hidden.size(); }

  [[nodiscard]] Eigen::VectorXd parameters() const {
    Eigen::VectorXd values(size());
    std::copy_n(hidden.data(), hidden.size(),
                std::copy_n(readout.data(), readout.size(), values.data()));
    return values;
  }

  void set_parameters(const Eigen::VectorXd& values) {
    check_length("the parameters", values.size(), size());
    std::copy_n(values.data(), readout.size(), readout.data());
    std::copy_n(values.data() + readout.size(), hidden.size(), hidden.data());
  }

  /// Lets each unit follow its argument anywhere.
  void release() {
    lower = Eigen::VectorXd::Constant(units(), -infinity);
    upper = Eigen::VectorXd::Constant(units(), infinity);
  }

  /// Holds each unit constant a little beyond the arguments that it has for these samples.
  void hold_beyond(const Eigen::MatrixXd& x) {
    constexpr double margin = 0.2;  // of the range, on each side
    for (Index j = 0; j < units(); ++j) {
      Eigen::VectorXd arguments = Eigen::VectorXd::Constant(x.rows(), hidden(j, 0));
      for (Index i = 1; i < hidden.cols(); ++i) {
        add_scaled(hidden(j, i), column_data(x, i - 1), arguments.data(), x.rows());
      }
      const auto [low, high] = std::minmax_element(arguments.data(), arguments.data() + x.rows());
      lower(j) = *low - margin * (*high - *low);
      upper(j) = *high + margin * (*high - *low);
    }
  }

  template <class Archive>
  void archive(Archive& file) {
    file.choice("shape", shape, {"sigmoid", "softplus", "cubic"});
    file("readout", readout, Numbers::finite);
    file("hidden", hidden, Numbers::finite);
    file("lower", lower, Numbers::not_nan);
    file("upper", upper, Numbers::not_nan);
    file.require(inputs() >= 0 && outputs() >= 1 && hidden.cols() >= 1 &&
                     hidden.cols() <= 1 + inputs() && lower.size() == units() &&
                     upper.size() == units(),
                 "weights and bounds for the same units and inputs");
    for (Index j = 0; j < units(); ++j) {
      check_interval("a unit", lower(j), upper(j));
    }
  }

  UnitShape shape = UnitShape::sigmoid;
  Eigen::MatrixXd readout = {};                           ///< a column for each output
  Eigen::MatrixXd hidden = Eigen::MatrixXd(0, Index{1});  ///< a row for each unit
  Eigen::VectorXd lower = {};
  Eigen::VectorXd upper = {};
};

/// A `Differentiable` of a copy of the weights, which are padded for the vector instructions.
class ShallowAtSample {
 public:
  explicit ShallowAtSample(const ShallowWeights& weights)
      : shape_(weights.shape),
        inputs_(weights.inputs()),
        units_(weights.units()),
        outputs_(weights.outputs()),
        readout_(padded(weights.readout.transpose())),
        hidden_(padded(weights.hidden)),
        lower_(padded(weights.lower)),
        upper_(padded(weights.upper)),
        features_(1 + inputs_ + hidden_.rows(), 1.0),
        slopes_(hidden_.rows()),
        values_(readout_.rows()) {}

  void evaluate(const double* x, double* y) {
    std::copy_n(x, inputs_, sample());
    std::copy_n(run(), outputs_, y);
  }

  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    const Index count = readout_.cols();
    for (Index i = 0; i < inputs_; ++i) {
      gradient.by_inputs[i] += dot(weights, column_data(readout_, 1 + i), outputs_);
    }
    for (Index i = 0; gradient.by_parameters != nullptr && i < outputs_; ++i) {
      add_scaled(weights[i], features_.data(), gradient.by_parameters + i * count, count);
    }
    for (Index j = 0; j < units_; ++j) {
      const double pull =
          slopes_[j] * dot(weights, column_data(readout_, 1 + inputs_ + j), outputs_);
      for (Index i = 1; i < hidden_.cols(); ++i) {
        gradient.by_inputs[i - 1] += pull * hidden_(j, i);
      }
      for (Index i = 0; gradient.by_parameters != nullptr && i < hidden_.cols(); ++i) {
        gradient.by_parameters[outputs_ * count + i * units_ + j] += pull * features_[i];
      }
    }
  }

  /// An output depends on an input if a path of nonzero weights joins them.
  [[nodiscard]] Eigen::MatrixXd sparsity(Index /*inputs*/) const {
    Eigen::MatrixXd paths = readout_.block(0, 1, outputs_, inputs_).cwiseAbs();
    for (Index j = 0; j < units_; ++j) {
      for (Index i = 1; i < hidden_.cols(); ++i) {
        paths.col(i - 1) +=
            std::abs(hidden_(j, i)) * readout_.col(1 + inputs_ + j).head(outputs_).cwiseAbs();
      }
    }
    return paths;
  }

  std::string write_c(CWriter& c) const {
    const ShallowWeights own = weights();
    std::string tables = c.table("readout", own.readout.transpose());
    std::string units;
    if (units_ > 0) {
      constexpr std::array formulas{"z / sqrt@(1 + z * z)", "(z + sqrt@(1 + z * z)) / 2",
                                    "z * z * z / 6"};
      tables +=
          c.table("hidden", own.hidden) + c.table("lower", own.lower) + c.table("upper", own.upper);
      units = fill_in(R"(  multiply($0, $1, hidden, terms, terms + $2);
  for (int i = 0; i < $0; ++i) {
    const real z = clamp(terms[$2 + i], lower[i], upper[i]);
    terms[$2 + i] = $3;
  }
)",
                      units_, hidden_.cols(), 1 + inputs_,
                      formulas.at(static_cast<std::size_t>(shape_)));
    }
    const std::string body = tables + fill_in(R"(  real terms[$0];
  terms[0] = 1;
  copy($1, x, terms + 1);
$2  multiply($3, $0, readout, terms, y);
)",
                                              own.readout.rows(), inputs_, units, outputs_);
    return units_ > 0 ? c.add("shallow_network", "A linear map of [1, x, hidden units].", body)
                      : c.add("linear", "A linear map of [1, x].", body);
  }

  /// The weights that it was made of.
  [[nodiscard]] ShallowWeights weights() const {
    return {shape_, readout_.topRows(outputs_).transpose(), hidden_.topRows(units_),
            Eigen::VectorXd::Map(lower_.data(), units_),
            Eigen::VectorXd::Map(upper_.data(), units_)};
  }

  // For loops that write the sample in place.

  [[nodiscard]] double* sample() { return features_.data() + 1; }

  /// The outputs for `sample()`.
  const double* run() {
    return with_best_instructions<short_bytes>([this]<int Bytes>() MODCOMB_DETAIL_INLINE {
      return this->run_with<Packet<double, Bytes>>();
    });
  }

  /// The same, for use within another kernel.
  template <class P>
  MODCOMB_DETAIL_INLINE const double* run_with() {
    double* const units = features_.data() + 1 + inputs_;
    for (Index j = 0; j < hidden_.rows(); j += P::lanes) {
      activate(product<P>(hidden_, j), j, units);
    }
    for (Index i = 0; i < readout_.rows(); i += P::lanes) {
      product<P>(readout_, i).store(values_.data() + i);
    }
    return values_.data();
  }

  /// As of the last `run`: [1, sample, units], and the derivative of each unit by its argument.
  [[nodiscard]] const double* features() const { return features_.data(); }
  [[nodiscard]] const double* slopes() const { return slopes_.data(); }

 private:
  static Eigen::MatrixXd padded(const Eigen::MatrixXd& matrix) {
    Eigen::MatrixXd result = Eigen::MatrixXd::Zero(
        round_up(matrix.rows(), padding_of<double, short_bytes>), matrix.cols());
    set_block(result, 0, 0, matrix);
    return result;
  }

  /// Some rows of `matrix` times the first features, in two sums that do not wait for each other.
  template <class P>
  [[nodiscard]] MODCOMB_DETAIL_INLINE P product(const Eigen::MatrixXd& matrix, Index row) const {
    const auto term = [&](Index i, const P& sum) MODCOMB_DETAIL_INLINE {
      return sum.plus(P::load(column_data(matrix, i) + row), P::filled(features_[i]));
    };
    P even{};
    P odd{};
    Index i = 0;
    for (; i + 1 < matrix.cols(); i += 2) {
      even = term(i, even);
      odd = term(i + 1, odd);
    }
    return (i < matrix.cols() ? term(i, even) : even) + odd;
  }

  template <class P>
  MODCOMB_DETAIL_INLINE void activate(const P& argument, Index j, double* units) {
    const P z = argument.clamped(P::load(lower_.data() + j), P::load(upper_.data() + j));
    const P one = P::filled(1);
    const P half = P::filled(0.5);
    P slope = half * z * z;
    P value = slope * z * P::filled(1.0 / 3);
    if (shape_ != UnitShape::cubic) {
      P root = one.plus(z, z);
      take_square_roots(root);
      const P inverse = one / root;
      const bool is_sigmoid = shape_ == UnitShape::sigmoid;
      value = is_sigmoid ? z * inverse : half * (z + root);
      slope = is_sigmoid ? inverse * inverse * inverse : half * one.plus(z, inverse);
    }
    value.store(units + j);
    slope.where_equal(z, argument).store(slopes_.data() + j);
  }

  UnitShape shape_;
  Index inputs_;
  Index units_;
  Index outputs_;
  Eigen::MatrixXd readout_;  // a row for each output
  Eigen::MatrixXd hidden_;
  Eigen::MatrixXd lower_;
  Eigen::MatrixXd upper_;
  Buffer features_;
  Buffer slopes_;
  Buffer values_;
};

}  // namespace detail
}  // namespace modcomb
