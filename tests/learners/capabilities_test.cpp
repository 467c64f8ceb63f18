// Wrappers pass every capability on, however they are nested.

#include <atomic>
#include <limits>

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

/// Offers each capability that an adapter cannot make up by itself.
// NOLINTBEGIN: only its signatures count
struct Complete {
  using Bound = std::function<MatrixXd(const MatrixXd&)>;
  static constexpr bool is_distributed = true;
  static constexpr bool is_inexact = true;
  void fit(const MatrixXd&, const MatrixXd&) {}
  void refit(const MatrixXd&, const MatrixXd&) {}
  void fit_change(const MatrixXd&, const MatrixXd&) {}
  void fit_mean(const MatrixXd&, const MatrixXd&, const MatrixXd&) {}
  MatrixXd predict(const MatrixXd& x) const { return x; }
  MatrixXd predict_mean(const MatrixXd& x, const MatrixXd&) const { return x; }
  Bound bind(const MatrixXd&) { return {}; }
  Bound bind_mean(const MatrixXd&, const MatrixXd&, FitBudget) { return {}; }
  Bound bind_compressed(const CompressedInputs&) { return {}; }
  MatrixXd basis(const MatrixXd& x) const { return x; }
  double distance_from_optimum() const { return 0; }
};
// NOLINTEND

template <class L>
concept DescribesItself =
    offers::IsInexact<L> && offers::State<L> && offers::DistanceFromOptimum<L> &&
    offers::Checkpoint<L> && offers::Prune<L> && Bindable<L> && FitsMean<L> &&
    offers::PredictMean<L> && offers::BindMean<L> && Compressible<L> && offers::SampleWeights<L> &&
    offers::ActsOn<L> && offers::FillsBasis<L> && offers::NeedsRows<L> && Refinable<L> &&
    offers::Prior<L> && offers::Bounds<L> && offers::Terms<L>;

template <class L>
concept OffersEverything =
    DescribesItself<L> && WarmStartable<L> && offers::FitChange<L> && offers::IsDistributed<L>;

static_assert(OffersEverything<OnColumns<OnOutputs<Complete>>>);
static_assert(OffersEverything<OnOutputs<std::reference_wrapper<Complete>>>);
static_assert(DescribesItself<AcceleratedCombiner<Complete, Complete>>);
static_assert(!offers::IsDistributed<AcceleratedCombiner<Complete, Complete>>);
static_assert(!ExposesBasis<OnColumns<BlackBox>> &&
              !ExposesBasis<AcceleratedCombiner<Complete, BlackBox>>);

TEST_CASE("three regressions take one pass over the data, and reach the joint optimum") {
  const MatrixXd x =
      times(Random(1).normal(5000, 3), MatrixXd{{1, 1, 1}, {0, 0.1, 0.1}, {0, 0, 0.1}});
  const MatrixXd y = x.leftCols(2) + Random(2).normal(5000, 2);
  std::atomic<Index> rows_read = 0;
  const auto counted = [&](Index own) {
    return LeastSquares{[&rows_read, own](const MatrixXd& rows) -> MatrixXd {
      rows_read += rows.rows();
      return rows.col(own);
    }};
  };
  AcceleratedCombiner model{on_columns(AcceleratedCombiner{counted(0), counted(1)}, {0, 1}),
                            counted(2)};
  const FitSummary summary = model.fit(x, y);
  CHECK(rows_read < 3 * 5000 + 20);
  CHECK(summary.converged());
  CHECK(summary.cosine_is_exact);
  CHECK(std::abs(*summary.cosine - friedrichs_cosine(x.leftCols(2), x.col(2))) < 1e-12);
  CHECK(gap(model.predict(x), project(x, y)) < 1e-9);

  StreamingFit stream{model};
  stream.add(x.topRows(100), y.topRows(100));
  stream.add(x.bottomRows(4900), y.bottomRows(4900));
  CHECK(stream.fit().converged());
  CHECK(gap(stream.model().predict(x), project(x, y)) < 1e-9);
}

TEST_CASE("nested regressions keep working where they cannot share their rows") {
  const MatrixXd x = Random(3).normal(80, 3);
  const MatrixXd y = Random(4).normal(80, 1);
  AcceleratedCombiner by_rows{
      AcceleratedCombiner{regression(0, 1), regression(1, 1), {.step_tolerance = 1e-14}},
      regression(2, 1)};
  by_rows.fit(x, y);
  CHECK(gap(by_rows.predict(x), project(x, y)) < 1e-8);
  check_refused([&] { StreamingFit{by_rows}; }, {"step_tolerance"});

  const auto doubled = [](Index own) {
    return on_columns(LeastSquares{{.weights = VectorXd::Constant(80, 2)}}, {own});
  };
  AcceleratedCombiner by_weights{AcceleratedCombiner{doubled(0), doubled(1)}, doubled(2)};
  AcceleratedCombiner by_other_weights{by_weights.g(), on_columns(LeastSquares{}, {2})};
  by_weights.fit(x, y);
  by_other_weights.fit(x, y);
  CHECK(gap(by_weights.predict(x), project(x, y)) < 1e-8);
  CHECK(gap(by_other_weights.predict(x), project(x, y)) < 1e-8);
}

TEST_CASE("nested sparse regressions keep the terms that a joint fit would") {
  const MatrixXd x =
      times(Random(5).normal(200, 3), MatrixXd{{1, 1, 1}, {0, 0.3, 0.2}, {0, 0, 0.3}});
  const MatrixXd y = times(x, column({0.6, 0.05, -0.9})) + 0.01 * Random(6).normal(200, 1);
  const auto sparse = [](Index own) { return on_columns(LeastSquares{{.threshold = 0.5}}, {own}); };
  LeastSquares joint{{.threshold = 0.5}};
  AcceleratedCombiner model{AcceleratedCombiner{sparse(0), sparse(1)}, sparse(2)};
  joint.fit(x, y);
  model.fit(x, y);
  CHECK(joint.coefficients()(1) == 0);
  CHECK(gap(model.parameters(), joint.coefficients()) < 1e-8);
}

TEST_CASE("NaN inside a wrapped combiner is a status, under any time scheme") {
  const MatrixXd x = Random(7).normal(30, 2);
  const BlackBox broken{
      [](const MatrixXd& y) -> MatrixXd { return std::numeric_limits<double>::quiet_NaN() * y; }};
  AcceleratedCombiner model{
      regression(0, 1),
      on_outputs(on_columns(AcceleratedCombiner{regression(0, 1), broken}, {1}), {0})};
  for (const FitSummary& summary : {model.fit(x, x), model.fit_mean(x, x, x)}) {
    CHECK(summary.stop_reason == StopReason::non_finite);
    CHECK(mentions(summary.warnings.back(), {"learner H, iteration 1", "NaN"}));
  }
  CHECK_FALSE(model.fit_state().is_fitted);
}

/// Its second fit is the best, and it cannot repeat one.
struct Erratic {
  void fit(const MatrixXd& /*x*/, const MatrixXd& y) { values = (++fits == 2 ? 0.9 : 0.1) * y; }
  [[nodiscard]] MatrixXd predict(const MatrixXd& /*x*/) const { return values; }
  [[nodiscard]] bool is_inexact() const { return admits; }
  bool admits = true;
  int fits = 0;
  MatrixXd values = {};
};

TEST_CASE("a learner that is inexact by its options is checkpointed, also inside an adapter") {
  const MatrixXd x = Random(8).normal(30, 2);
  AcceleratedCombiner model{regression(0, 1), on_columns(Erratic{}, {1})};
  CHECK(model.fit(x, x.col(1)).stop_reason == StopReason::plateau);
  CHECK(model.h().learner().fits == 2);
  CHECK(gap(model.predict(x), x.col(1)) < 0.15);
}

TEST_CASE("a wrapped Edmd takes no increments for next states") {
  const Trajectory decay{Eigen::ArrayXd::LinSpaced(20, 0, -2).exp()};
  DynamicalModel of_states{on_columns(Edmd{}, {0})};
  DynamicalModel of_increments{on_columns(Edmd{}, {0}), {.target = Target::increment}};
  of_states.fit(decay);
  of_increments.fit(decay);
  CHECK(std::abs(of_states.learner().learner().koopman_matrix()(0) - std::exp(-2.0 / 19)) < 1e-14);
  check_refused([&] { static_cast<void>(of_increments.learner().learner().koopman_matrix()); },
                {"no Koopman matrix"});
}

}  // namespace
}  // namespace modcomb::testing
