#pragma once

// The laws of `check_learner_laws`, on an `AnyLearner`, so that they are compiled once.

#include <cmath>
#include <exception>
#include <functional>
#include <limits>
#include <modcomb/learners/any_learner.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <modcomb/numerics/random.hpp>
#include <modcomb/testing/derivatives.hpp>
#include <modcomb/testing/law_options.hpp>
#include <stdexcept>
#include <string>
#include <utility>

namespace modcomb::detail {

/// What an `AnyLearner` hides of the learner's own type: which capabilities are not defaults, and
/// those that need a basis. Their functions are empty if the learner lacks them.
struct OwnCapabilities {
  using Rows = Eigen::MatrixXd;

  bool has_state = false;
  bool binds = false;
  bool fits_mean = false;
  bool has_function = false;
  bool is_refinable = false;
  double epsilon = 0;
  std::function<Rows(const Rows& x)> basis = {};
  std::function<Rows(const CompressedInputs& inputs, const Rows& y)> fit_compressed = {};
  Eigen::VectorXd weights = {};
};

class LawSuite {
  using Rows = Eigen::MatrixXd;

 public:
  /// Each call of `make` gives a learner that has not been fitted.
  LawSuite(std::function<AnyLearner()> make, OwnCapabilities own, LawOptions options)
      : make_(std::move(make)),
        learner_(make_()),
        own_(std::move(own)),
        x_(std::move(options.x)),
        y_(std::move(options.y)),
        refuses_bad_data_(options.refuses_bad_data),
        tolerance_(options.tolerance) {
    Random random(7);
    if (x_.size() == 0 && y_.size() == 0) {
      check_at_least("options.inputs", options.inputs, 1);
      check_at_least("options.outputs", options.outputs, 1);
      x_ = random.normal(60, options.inputs);
      y_ = random.normal(60, options.outputs);
    }
    check_samples(x_, y_);
    check_at_least("the number of rows in options.x", x_.rows(), 10);
    check_not_negative("options.tolerance", tolerance_);
    if (tolerance_ == 0) {
      tolerance_ = own_.epsilon > epsilon_of<double> ? 1e-4 : 1e-8;
    }
    // Other samples within the same ranges: the rows in another order.
    other_x_ = rotated(x_, 3);
    other_y_ = rotated(y_, 7);
  }

  CheckReport run() && {
    law("predict gives a finite row for each sample, as wide as the target", [&] {
      fitted_ = fresh_fit(y_);
      expect_shape(fitted_, y_.rows());
      expect(is_finite(fitted_), "it gave NaN or infinity");
    });
    if (report_.passed()) {
      check_contract();
      check_other_fits();
      check_projection();
      check_space();
      check_function();
      check_refusals();
    }
    return std::move(report_);
  }

 private:
  void check_contract() {
    law("a row's prediction depends on that row alone",
        [&] { expect_same(learner_.predict(x_.middleRows(5, 3)), fitted_.middleRows(5, 3)); });
    law("predict of no rows has no rows, and the usual width",
        [&] { expect_shape(learner_.predict(x_.topRows(0)), 0); });
    law("a fit leaves nothing of the one before", [&] {
      learner_.fit(other_x_, other_y_);
      learner_.fit(x_, y_);
      expect_same(learner_.predict(x_), fitted_);
    });
    law(
        "fit_state tells the sizes of the fit",
        [&] {
          const FitState state = learner_.fit_state();
          expect(state.is_fitted && state.inputs.value_or(x_.cols()) == x_.cols() &&
                     state.outputs.value_or(y_.cols()) == y_.cols(),
                 "it tells others, or of no fit");
        },
        own_.has_state);
  }

  void check_other_fits() {
    law(
        "bind or refit gives the values of predict, and the model of fit",
        [&] {
          learner_ = make_();
          const Rows values = [&] {
            const auto bound = learner_.bind(x_);
            bound(other_y_);
            return bound(y_);
          }();
          expect_same(values, learner_.predict(x_));
          is_sparse_ = learner_.prune(Pruning::drop_small_terms);
          if (!learner_.is_inexact() && !is_sparse_) {
            expect_same(values, fitted_);
          }
        },
        own_.binds);
    law(
        "fit_mean of two equal ends is fit",
        [&] {
          learner_ = make_();
          learner_.fit_mean(x_, x_, y_);
          expect_same(learner_.predict(x_), fitted_);
        },
        own_.fits_mean);
  }

  void check_projection() {
    const bool applies = learner_.is_orthogonal_projection() && !is_sparse_;
    law(
        "a projection fits its own values exactly",
        [&] { expect_same(fresh_fit(fitted_), fitted_); }, applies);
    law(
        "a projection is linear in its target",
        [&] { expect_same(fresh_fit(y_ - 3 * other_y_), fitted_ - 3 * fresh_fit(other_y_)); },
        applies);
    law(
        "a projection leaves a residual at right angles to all that it can fit",
        [&] {
          const double overlap =
              (y_ - fitted_).cwiseProduct(fresh_fit(other_y_)).sum() / y_.squaredNorm();
          expect(std::abs(overlap) <= tolerance_,
                 text("their inner product is ", overlap, " of |y|^2"));
        },
        applies);
  }

  void check_space() {
    law(
        "the fit lies in the span of the basis",
        [&] { expect_same(ColumnSpace(own_.basis(x_), own_.epsilon).project(fitted_), fitted_); },
        own_.basis != nullptr);
    law(
        "a fit on compressed rows gives the model of fit",
        [&] {
          const Rows basis = weighted(own_.basis(x_));
          const ColumnSpace space(joined_columns(basis, weighted(y_)), epsilon_of<double>);
          learner_ = make_();
          const Rows values = own_.fit_compressed({space.qr().coordinates(basis), x_.cols()},
                                                  space.qr().coordinates(weighted(y_)));
          expect_same(space.qr().expand(values), weighted(learner_.predict(x_)));
          if (!learner_.prune(Pruning::drop_small_terms)) {
            expect_same(learner_.predict(x_), fitted_);
          }
        },
        own_.fit_compressed != nullptr);
  }

  void check_function() {
    law(
        "the function of one sample gives the values of predict",
        [&] {
          fresh_fit(y_);
          const SampleFunction function = learner_.sample_function(x_.cols(), y_.cols());
          Rows values(10, y_.cols());
          for (Index row = 0; row < values.rows(); ++row) {
            set_row(values, row, value_at(function, x_.row(row)).data());
          }
          expect_same(values, fitted_.topRows(values.rows()));
        },
        own_.has_function);
    law(
        "its derivatives are right",
        [&] {
          fresh_fit(y_);
          CheckReport derivatives;
          const auto function_of = [&] { return learner_.sample_function(x_.cols(), y_.cols()); };
          compare_derivatives(under_test<true>("the learner", learner_, function_of, own_.epsilon),
                              x_.topRows(3), 0, derivatives);
          expect(derivatives.passed(), join(derivatives.failures, "; "));
        },
        own_.has_function);
    law(
        "the parameters are within their bounds, and setting them back restores the model",
        [&] {
          fresh_fit(y_);
          const Eigen::VectorXd parameters = learner_.parameters();
          const ParameterBounds bounds = learner_.parameter_bounds();
          for (Index i = 0; i < parameters.size(); ++i) {
            expect(bounds.lower(i) <= parameters(i) && parameters(i) <= bounds.upper(i),
                   text("parameter ", i, " is ", parameters(i), ", beyond its bounds"));
          }
          learner_.set_parameters(0.5 * parameters);
          expect_same(learner_.parameters(), 0.5 * parameters);
          learner_.set_parameters(parameters);
          expect_same(learner_.predict(x_), fitted_);
        },
        own_.is_refinable);
  }

  void check_refusals() {
    law(
        "bad data are refused, and leave the last fit as it was",
        [&] {
          fresh_fit(y_);
          Rows bad_x = x_;
          Rows bad_y = y_;
          bad_x(8, x_.cols() - 1) = std::numeric_limits<double>::quiet_NaN();
          bad_y(4, y_.cols() - 1) = infinity;
          expect_refused("NaN in x", [&] { learner_.fit(bad_x, y_); });
          expect_refused("infinity in y", [&] { learner_.fit(x_, bad_y); });
          expect_refused("unequal rows", [&] { learner_.fit(x_, y_.topRows(9)); });
          expect_refused("no rows", [&] { learner_.fit(x_.topRows(0), y_.topRows(0)); });
          expect_refused("NaN in predict", [&] { static_cast<void>(learner_.predict(bad_x)); });
          expect_same(learner_.predict(x_), fitted_);
        },
        refuses_bad_data_);
  }

  /// Any exception from `check` is a failure of that law.
  void law(const std::string& name, const std::function<void()>& check, bool applies = true) {
    if (!applies) {
      return;
    }
    report_.checked.push_back(name);
    try {
      check();
    } catch (const std::exception& error) {
      report_.failures.push_back(text(name, ": ", error.what()));
    }
  }

  static void expect(bool holds, const std::string& otherwise) {
    if (!holds) {
      throw std::runtime_error(otherwise);
    }
  }

  void expect_shape(const Rows& values, Index rows) const {
    expect(values.rows() == rows && values.cols() == y_.cols(),
           text("it gave ", shape(values), "; expected ", rows, " x ", y_.cols()));
  }

  void expect_same(const Rows& found, const Rows& expected) const {
    expect(shape(found) == shape(expected),
           text("it gave ", shape(found), "; expected ", shape(expected)));
    const double distance = (found - expected).norm();
    expect(distance <= tolerance_ * expected.norm(),
           text("they differ by ", distance / expected.norm(), " of their size"));
  }

  static void expect_refused(const char* what, const std::function<void()>& action) {
    try {
      action();
    } catch (const std::invalid_argument&) {
      return;
    }
    expect(false, text("it took ", what));
  }

  Rows fresh_fit(const Rows& y) {
    learner_ = make_();
    learner_.fit(x_, y);
    return learner_.predict(x_);
  }

  [[nodiscard]] Rows weighted(Rows rows) const {
    for (Index i = 0; own_.weights.size() > 0 && i < rows.size(); ++i) {
      rows(i) *= std::sqrt(own_.weights(i % rows.rows()));
    }
    return rows;
  }

  static Rows rotated(const Rows& rows, Index by) {
    Rows result = rows;
    set_block(result, 0, 0, rows.middleRows(by, rows.rows() - by));
    set_block(result, rows.rows() - by, 0, rows.topRows(by));
    return result;
  }

  std::function<AnyLearner()> make_;
  AnyLearner learner_;
  OwnCapabilities own_;
  Rows x_;
  Rows y_;
  bool refuses_bad_data_;
  double tolerance_;
  Rows other_x_;
  Rows other_y_;
  Rows fitted_;
  bool is_sparse_ = false;  // it is a projection only while it keeps its terms
  CheckReport report_;
};

}  // namespace modcomb::detail
