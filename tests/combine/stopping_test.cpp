// When the combiners stop, and what they say of it.

#include <sstream>

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("the scale of the target changes neither the count nor the error") {
  const Spaces spaces = make_spaces({{0.4, 0.8, 1.2}}, 1);
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const Outcome unit = combine(scheme, knowledge, spaces.g, spaces.h, spaces.y);
    // A power of two keeps every digit of the target, so the fit must be the same bit for bit.
    for (const double scale : {0x1p-30, 0x1p30, 0x1p-400}) {
      const Outcome scaled = combine(scheme, knowledge, spaces.g, spaces.h, scale * spaces.y);
      CHECK(scaled.summary.iterations == unit.summary.iterations);
      CHECK(gap(scaled.sum() / scale, unit.sum()) == 0);
    }
    // Any other factor rounds the target. Black boxes stop when their change sinks into rounding,
    // so that can move the last iteration by one zigzag of the line search, which is two steps.
    for (const double scale : {1e-9, 1e9, 1e-200}) {
      const Outcome scaled = combine(scheme, knowledge, spaces.g, spaces.h, scale * spaces.y);
      const int slack = knowledge != Knowledge::bases && scheme == Scheme::line_search ? 2 : 0;
      CHECK(std::abs(scaled.summary.iterations - unit.summary.iterations) <= slack);
      CHECK(gap(scaled.sum() / scale, unit.sum()) < 1e-13);
    }
  });
}

TEST_CASE("a zero, constant or exactly fitted target converges at once") {
  const MatrixXd g = Monomials{1}(grid(30, 0, 1));
  const MatrixXd h = Monomials{2, 3}(grid(30, 0, 1));
  for (const MatrixXd& weights : {column({0, 0}), column({4, 0}), column({1, -3})}) {
    for_every_way([&](Scheme scheme, Knowledge knowledge) {
      const Outcome result = combine(scheme, knowledge, g, h, times(g, weights));
      CHECK(result.summary.converged());
      CHECK(result.summary.iterations <= 2);
      CHECK(gap(result.sum(), times(g, weights)) < 1e-13);
      CHECK_FALSE(mentions(result.summary.report(), {"nan"}));
    });
  }
}

TEST_CASE("overlapping spaces give the right sum, and a split that is not unique") {
  const MatrixXd x = grid(40, -1, 2);
  const MatrixXd both = Monomials{1, 2}(x);
  const MatrixXd y = times(both, column({2, 1}));
  for (const MatrixXd& g : {x, both}) {
    for_every_way([&](Scheme scheme, Knowledge knowledge) {
      const Outcome result = combine(scheme, knowledge, g, both, y);
      CHECK(result.summary.converged());
      CHECK(gap(result.sum(), y) < 1e-10);
      const bool can_tell = knowledge == Knowledge::bases ||
                            (knowledge == Knowledge::promise && scheme == Scheme::accelerated);
      CHECK(result.summary.split == (can_tell ? Split::not_unique : Split::unknown));
      CHECK(mentions(result.summary.report(), {"not unique"}) == can_tell);
    });
  }
}

TEST_CASE("the learner that goes first gets a shared constant") {
  const MatrixXd x = grid(41, -1, 1);
  const MatrixXd square = x.cwiseProduct(x);
  const MatrixXd y = 5 + x.array() + square.array();
  for (const Part first : {Part::g, Part::h}) {
    for_every_way([&](Scheme scheme, Knowledge knowledge) {
      const Outcome result =
          combine(scheme, knowledge, Monomials{1}(x), Monomials{1}(square), y, {.first = first});
      CHECK(gap(result.sum(), y) < 1e-10);
      CHECK(std::abs((first == Part::g ? result.g : result.h).mean() - y.mean()) < 1e-9);
    });
  }
}

TEST_CASE("a small step at a small angle is not taken for convergence") {
  const MatrixXd g = column({1, 0});
  const MatrixXd h = column({std::cos(0.01), std::sin(0.01)});
  const MatrixXd y = column({0, 1});
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const Outcome brief = combine(scheme, knowledge, g, h, y, {.tolerance = 1e-3});
    CHECK(brief.summary.converged() == (scheme != Scheme::plain));
    CHECK((!brief.summary.converged() || gap(brief.sum(), y) <= 1e-3));
  });
  const Outcome patient = combine(Scheme::plain, Knowledge::nothing, g, h, y,
                                  {.tolerance = 0.1, .max_iterations = 50'000});
  CHECK(patient.summary.converged());
  CHECK(gap(patient.sum(), y) <= 0.1);
}

TEST_CASE("a tolerance below rounding ends soon, with its own reason") {
  const Spaces spaces = make_spaces({{0.5, 0.9}, 1, 1, 1}, 2);
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const Outcome result = combine(scheme, knowledge, spaces.g, spaces.h, spaces.y,
                                   {.tolerance = 1e-30, .max_iterations = 100'000});
    CHECK(result.summary.stop_reason == StopReason::rounding_floor);
    CHECK(result.summary.iterations < (scheme == Scheme::accelerated ? 30 : 300));
    CHECK(spaces.error(result.sum()) < 1e-13);
  });
}

TEST_CASE("the paper's criteria stop with their own reasons") {
  Spaces spaces = make_spaces({{0.1, 0.2, 0.3, 0.4, 0.5, 0.6}}, 3);
  spaces.y = 1000 * spaces.optimum;
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const Outcome close =
        combine(scheme, knowledge, spaces.g, spaces.h, spaces.y, {.residual_tolerance = 80});
    CHECK(close.summary.stop_reason == StopReason::small_residual);
    CHECK((close.sum() - spaces.y).cwiseAbs().mean() < 80);
    const Outcome slow =
        combine(scheme, knowledge, spaces.g, spaces.h, spaces.y, {.step_tolerance = 100});
    CHECK(slow.summary.stop_reason == StopReason::small_step);
    CHECK_FALSE(slow.summary.converged());
  });
}

TEST_CASE("the iteration limit leaves a real pair, and a record that matches it") {
  const Spaces spaces = make_spaces({twenty_angles()}, 4);
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const auto [summary, g, h] =
        combine(scheme, knowledge, spaces.g, spaces.h, spaces.y, {.max_iterations = 4});
    CHECK(summary.stop_reason == StopReason::iteration_limit);
    CHECK(summary.iterations == 4);
    REQUIRE(summary.history.size() == 4);
    CHECK(summary.history.back().number == 4);
    CHECK(summary.history.back().residual < summary.history.front().residual);
    CHECK(std::abs(summary.residual - gap(g + h, spaces.y)) < 1e-12);
    CHECK(std::abs(summary.share_g - g.norm() / (g.norm() + h.norm())) < 1e-12);
    CHECK(summary.cosine_is_exact == (knowledge == Knowledge::bases));
  });
}

TEST_CASE("a learner that memorises its rows leaves H nothing, and the summary says so") {
  const Spaces spaces = make_spaces({{0.5}}, 5);
  const BlackBox memory{[](const MatrixXd& y) { return y; }};
  for (const Scheme scheme : all_schemes) {
    const FitSummary summary =
        combine(scheme, memory, projection(spaces.h), spaces.x(), spaces.y).summary;
    CHECK(summary.share_h < 1e-14);
    CHECK(mentions(summary.report(), {"H added nothing"}));
  }
}

TEST_CASE("a learner that goes on training is not taken for converged") {
  const MatrixXd y = column({1, 2});
  for (const Scheme scheme : all_schemes) {
    const BlackBox slow{[state = MatrixXd(0 * y)](const MatrixXd& target) mutable {
      return state += 0.1 * (target - state);
    }};
    const BlackBox nothing{[](const MatrixXd& target) -> MatrixXd { return 0 * target; }};
    const Outcome result = combine(scheme, slow, nothing, y, y, {.tolerance = 1e-6});
    CHECK(result.summary.converged());
    CHECK(gap(result.sum(), y) < 1e-6);
  }
}

TEST_CASE("observers log, draw and stop") {
  const Spaces spaces = make_spaces({five_angles()}, 6);
  AcceleratedCombiner model{regression(0, 5), regression(5, 5)};
  std::ostringstream log;
  std::ostringstream bar;
  int calls = 0;
  const FitSummary whole = model.fit(spaces.x(), spaces.y, Logger{log, 2}, ProgressBar{bar},
                                     [&](const Iteration& seen) { CHECK(seen.number == ++calls); });
  CHECK(calls == whole.iterations);
  CHECK(mentions(log.str(), {"iteration 2: residual", "iteration 4", "conjugate gradients"}));
  CHECK_FALSE(mentions(log.str(), {"iteration 3"}));
  CHECK(mentions(bar.str(), {"\r[", "100%", "converged\n"}));

  const FitSummary early = model.fit(spaces.x(), spaces.y, [](const Iteration& seen) {
    return seen.number == 3 ? Verdict::stop : Verdict::proceed;
  });
  CHECK(early.stop_reason == StopReason::observer);
  CHECK(early.iterations == 3);
  CHECK(model.fit(spaces.x(), spaces.y, TimeLimit{std::chrono::seconds(0)}).iterations == 1);
}

TEST_CASE("bad options are refused by name") {
  const auto make = [](const CombinerOptions& options) {
    return [=] { IterativeCombiner(regression(0, 1), regression(1, 1), options); };
  };
  check_refused(make({.tolerance = -1}), {"options.tolerance is -1"});
  check_refused(make({.tolerance = std::nan("")}), {"options.tolerance is nan"});
  check_refused(make({.max_iterations = 0}), {"options.max_iterations is 0", "at least 1"});
  check_refused(make({.acceleration = Acceleration::anderson}), {"use AcceleratedCombiner"});
}

}  // namespace
}  // namespace modcomb::testing
