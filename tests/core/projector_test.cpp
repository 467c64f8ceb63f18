#include <memory>

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

/// Predicts the mean of its target: the projection on the constants.
template <class Result = MatrixXd, class Input = MatrixXd>
struct Mean {
  void fit(const Input& /*x*/, const Input& y) {
    mean = y.mean();
    ++fits;
  }
  [[nodiscard]] Result predict(const Input& x) const { return Result::Constant(x.rows(), 1, mean); }
  typename Input::Scalar mean = 0;
  int fits = 0;
};

struct WithoutFit {
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const;
};
struct WithMutablePredict {
  void fit(const MatrixXd& x, const MatrixXd& y);
  MatrixXd predict(const MatrixXd& x);
};
template <class Result>
struct Returning {
  void fit(const MatrixXd& x, const MatrixXd& y);
  [[nodiscard]] Result predict(const MatrixXd& x) const;
};
template <bool Value>
struct Promising : Mean<> {
  static constexpr bool is_orthogonal_projection = Value;
};
struct MoveOnly : Mean<> {
  std::unique_ptr<int> resource;
};
struct Warm : Mean<> {
  void refit(const MatrixXd& /*x*/, const MatrixXd& y) {
    mean = y.mean();
    ++refits;
  }
  int refits = 0;
};

static_assert(Projector<Mean<>> && Projector<Mean<VectorXd>> && Projector<MoveOnly>);
static_assert(Projector<std::reference_wrapper<Mean<>>>);
static_assert(std::same_as<ScalarOf<Mean<Eigen::MatrixXf, Eigen::MatrixXf>>, float>);
static_assert(!Projector<int> && !Projector<WithoutFit> && !Projector<WithMutablePredict>);
static_assert(!Projector<Returning<double>> && !Projector<Returning<Eigen::MatrixXi>>);
static_assert(!Projector<Returning<Eigen::Block<MatrixXd>>>);
static_assert(!Projector<std::reference_wrapper<const Mean<>>>);
static_assert(Projector<AcceleratedCombiner<Mean<>, IterativeCombiner<Mean<>, Mean<>>>>);
static_assert(WarmStartable<Warm> && !WarmStartable<Mean<>> && !Bindable<Mean<>>);
static_assert(Bindable<LeastSquares<>> && Compressible<Regression> &&
              !ExposesBasis<OnColumns<Mean<>>>);

const MatrixXd& line_x() {
  static const MatrixXd x = grid(20, 0, 1);
  return x;
}
MatrixXd line_y() { return 3 + 2 * line_x().array(); }

TEST_CASE("only a true promise counts") {
  CHECK(is_orthogonal_projection(Promising<true>{}));
  CHECK_FALSE(is_orthogonal_projection(Promising<false>{}));
  CHECK_FALSE(is_orthogonal_projection(Mean<>{}));
  CHECK(is_orthogonal_projection(LeastSquares{}));
  CHECK_FALSE(is_orthogonal_projection(LeastSquares{{.ridge = 1}}));
}

TEST_CASE("a combiner owns a move-only learner, and can be moved") {
  AcceleratedCombiner model{MoveOnly{{}, std::make_unique<int>(4)}, LeastSquares{}};
  REQUIRE(model.fit(line_x(), line_y()).converged());
  const auto moved = std::move(model);
  CHECK(*moved.g().resource == 4);
  CHECK(gap(moved.predict(line_x()), line_y()) < 1e-10);
}

TEST_CASE("std::ref borrows a learner, and the summary counts its calls") {
  Mean<VectorXd> mean;
  AcceleratedCombiner model{
      std::ref(mean), LeastSquares{}, {.tolerance = 1e-10, .max_iterations = 50}};
  const FitSummary summary = model.fit(line_x(), line_y());
  CHECK(&model.g() == &mean);
  CHECK(std::abs(mean.mean - 3) < 1e-9);
  CHECK(summary.fits_g == mean.fits);
}

TEST_CASE("one learner borrowed as both G and H is refused") {
  Mean<> mean;
  check_refused([&] { IterativeCombiner(std::ref(mean), std::ref(mean)); }, {"same learner"});
  check_refused([&] { AcceleratedCombiner(on_columns(std::ref(mean), {0}), std::ref(mean)); },
                {"same learner"});
  check_refused(
      [&] { AcceleratedCombiner(IterativeCombiner(Mean<>{}, std::ref(mean)), std::ref(mean)); },
      {"same learner"});
}

TEST_CASE("a learner that takes vectors is refused more than one column") {
  struct OfVector {
    void fit(const MatrixXd& /*x*/, const VectorXd& y) { mean = y.mean(); }
    [[nodiscard]] MatrixXd predict(const MatrixXd& x) const {
      return MatrixXd::Constant(x.rows(), 1, mean);
    }
    double mean = 0;
  };
  const MatrixXd x = Random(0).normal(20, 2);
  IterativeCombiner combined{OfVector{}, LeastSquares{}};
  combined.fit(x, x.col(0).array() + 3);
  CHECK(std::abs(combined.g().mean - 3) < 1e-8);
  check_refused([&] { combined.fit(x, x); }, {"y has 2 columns", "as a vector"});
  check_refused([&] { on_columns(OfVector{}, {0}).fit(x, x); }, {"y has 2 columns"});
  check_refused([&] { DynamicalModel{OfVector{}}.fit(Trajectory{x}); }, {"y has 2 columns"});
  auto slope = make_learner([](const VectorXd& in, const MatrixXd& y) { return in.dot(y.col(0)); },
                            [](double factor, const MatrixXd& in) { return factor * in.col(0); });
  check_refused([&] { slope.fit(x, x.col(0)); }, {"x has 2 columns"});
}

TEST_CASE("a warm start is used within a fit, never across two") {
  AcceleratedCombiner model{Warm{}, LeastSquares{}};
  const FitSummary summary = model.fit(line_x(), line_y());
  CHECK(model.g().fits == 1);
  CHECK(model.g().refits == summary.fits_g - 1);
  model.fit(line_x(), line_y());
  CHECK(model.g().fits == 2);
}

}  // namespace
}  // namespace modcomb::testing
