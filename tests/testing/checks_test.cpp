// The checks that users get must find the faults that they are meant for.

#include <memory>
#include <modcomb/testing.hpp>

#include "support/laws.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

enum class Flaw {
  none,
  remembers,
  mixes_rows,
  penalised,
  wrong_by_input,
  wrong_by_parameter,
  overwrites,
  other_values,
  wrong_basis,
  loses_width
};

/// y = gain * tanh(x0), with every capability that a user is likely to write.
struct TanhGain {
  struct AtSample {
    void evaluate(const double* x, double* y) const {
      *y = gain * std::tanh(*x) + (flaw == Flaw::other_values ? 1e-4 : 0);
    }
    void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
      const double value = std::tanh(*x);
      const double slope =
          *weights * gain * (1 - value * value) * (flaw == Flaw::wrong_by_input ? 1.001 : 1);
      gradient.by_inputs[0] = slope + (flaw == Flaw::overwrites ? 0 : gradient.by_inputs[0]);
      if (gradient.by_parameters != nullptr && flaw != Flaw::wrong_by_parameter) {
        gradient.by_parameters[0] += *weights * value;
      }
    }
    double gain;
    Flaw flaw;
  };

  static constexpr bool is_orthogonal_projection = true;

  static MatrixXd term(const MatrixXd& x) { return x.col(0).array().tanh(); }
  void fit(const MatrixXd& x, const MatrixXd& y) {
    const double squares = term(x).squaredNorm() + (flaw == Flaw::penalised ? 0.01 : 0);
    gain = term(x).col(0).dot(y.col(0)) / squares + (flaw == Flaw::remembers ? 0.01 * gain : 0);
  }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const {
    if (flaw == Flaw::loses_width && x.rows() == 0) {
      return {};
    }
    return (flaw == Flaw::mixes_rows && x.rows() < 5 ? 2 : 1) * gain * term(x);
  }
  [[nodiscard]] MatrixXd basis(const MatrixXd& x) const {
    return flaw == Flaw::wrong_basis ? MatrixXd(x.col(0)) : term(x);
  }
  [[nodiscard]] VectorXd parameters() const { return column({gain}); }
  void set_parameters(const VectorXd& values) { gain = values(0); }
  [[nodiscard]] SampleFunction sample_function(Index /*inputs*/, Index /*outputs*/) const {
    return {1, AtSample{gain, flaw}};
  }

  Flaw flaw = Flaw::none;
  double gain = 0;
};

TEST_CASE("the learner laws pass a sound learner, and name each kind of fault") {
  const auto report_on = [](Flaw flaw) {
    return check_learner_laws(TanhGain{flaw}, {.inputs = 2, .outputs = 1});
  };
  check_passed(report_on(Flaw::none));
  CHECK(report_on(Flaw::none).checked.size() == 11);
  CHECK(mentions(report_on(Flaw::remembers).report(), {"nothing of the one before"}));
  CHECK(mentions(report_on(Flaw::mixes_rows).report(), {"that row alone"}));
  CHECK(mentions(report_on(Flaw::loses_width).report(), {"no rows", "0 x 0; expected 0 x 1"}));
  CHECK(mentions(report_on(Flaw::penalised).report(), {"a projection"}));
  CHECK(mentions(report_on(Flaw::wrong_basis).report(), {"span of the basis"}));
  CHECK(mentions(report_on(Flaw::other_values).report(), {"the values of predict"}));
  CHECK(mentions(report_on(Flaw::wrong_by_input).report(), {"output 0 by input 0"}));
  CHECK(mentions(report_on(Flaw::overwrites).report(), {"output 0 by input 0"}));
  CHECK(mentions(report_on(Flaw::wrong_by_parameter).report(), {"by parameter 0 is given as 0"}));
  CHECK(mentions(check_learner_laws(TanhGain{}).report(), {"60 x 1; expected 60 x 2"}));
  CHECK(mentions(check_learner_laws(TanhGain{}, {.outputs = 1, .refuses_bad_data = true}).report(),
                 {"it took NaN in x"}));
}

TEST_CASE("the learner laws take a move-only learner, and samples of the user's own") {
  struct MoveOnlyGain : TanhGain {
    std::unique_ptr<int> handle;
  };
  const MatrixXd x = grid(12, 1, 2);
  CHECK(check_learner_laws([] { return MoveOnlyGain{}; }, {.x = x, .y = x}).passed());
  check_refused([&] { static_cast<void>(check_learner_laws(TanhGain{}, {.x = x})); },
                {"12 x 1", "0 x 0"});
}

TEST_CASE(
    "the derivative checker works in any units, and gives a lent learner its parameters back") {
  for (const double unit : {1e-6, 1.0, 1e6}) {
    CAPTURE(unit);
    CHECK(check_derivatives(
              with_numerical_derivatives(
                  [unit](const double* x, double* y) { *y = std::sin(x[0] / unit); }, 1, 1),
              unit * column({0.3, 1}))
              .passed());
    TanhGain learner{Flaw::none, unit};
    check_passed(check_derivatives(std::ref(learner), column({0, 0.3, -2})));
    CHECK(learner.gain == unit);
    learner.flaw = Flaw::wrong_by_input;
    CHECK_FALSE(check_derivatives(learner, column({0.3})).passed());
  }
}

}  // namespace
}  // namespace modcomb::testing
