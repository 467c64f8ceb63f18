#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("three delays give 0, 1 and 2 pairs for 3, 4 and 5 samples") {
  for (const Index length : {0, 3, 4, 5}) {
    CHECK(make_samples({{grid(length, 0, 1)}}, {.delays = 3}).x.rows() ==
          std::max<Index>(0, length - 3));
  }
}

TEST_CASE("columns hold what their names say") {
  const Trajectory recording{column({1, 2, 4, 8}), column({10, 20, 30, 40})};
  const Layout layout{.states = {"y"},
                      .inputs = {"u"},
                      .delays = 2,
                      .input_delays = 3,
                      .feedthrough = true,
                      .target = Target::increment};
  const Samples samples = make_samples({recording}, layout);
  CHECK(layout.column_names() == Names{"y[k]", "y[k-1]", "u[k+1]", "u[k]", "u[k-1]", "u[k-2]"});
  CHECK(gap(samples.x, MatrixXd{{4, 2, 40, 30, 20, 10}}) == 0);
  CHECK(gap(samples.y, column({4})) == 0);
  CHECK(layout.columns({"u[k]", "y[k]"}) == Columns{3, 0});
  CHECK(layout.latest(2) == Columns{0, 1, 2, 3});
  check_refused([&] { return layout.columns({"v"}); }, {"no column \"v\"", "y[k-1]"});
}

TEST_CASE("T states go with T or T - 1 input rows, and no other count") {
  const MatrixXd states = column({1, 2, 3});
  const Samples full = make_samples({{states, column({5, 6, std::nan("")})}});
  CHECK(gap(make_samples({{states, column({5, 6})}}).x, full.x) == 0);
  check_refused(
      [&] {
        make_samples({{states, column({5})}});
      },
      {"3 rows of states and 1", "3 or 2"});
  check_refused(
      [&] {
        make_samples({{states, column({5, 6})}}, {.feedthrough = true});
      },
      {"feedthrough"});
}

TEST_CASE("a bad recording is named") {
  const Trajectory good{column({1, 2, 3})};
  check_refused(
      [&] {
        make_samples({good, {column({1, detail::infinity})}});
      },
      {"recordings[1].states has", "at row 1"});
  check_refused(
      [&] {
        make_samples({good, {MatrixXd::Ones(3, 2)}});
      },
      {"recordings[1].states is 3 x 2"});
  check_refused(
      [&] {
        make_samples({good, {good.states, good.states}});
      },
      {"recordings[1].inputs"});
  check_refused([] { make_samples({}); }, {"number of recordings is 0"});
}

TEST_CASE("rounded times are even; a gap or jitter is reported with its row") {
  CHECK(std::abs(time_step(column({0, 2.0 / 3, 4.0 / 3, 2})) - 2.0 / 3) < 1e-15);
  CHECK(std::abs(time_step(column({0, 0.004999999888, 0.009999999776, 0.015})) - 0.005) < 1e-15);
  check_refused([] { time_step(column({0, 1, 2, 4, 5})); }, {"row 3"});
  check_refused([] { time_step(column({0, 2, 3, 4, 5})); }, {"row 1"});
  check_refused([] { time_step(column({0, 1, 2.04, 3, 4})); }, {"row 2"});
  check_refused([] { time_step(column({3, 2, 1})); }, {"row 1", "rising"});
  const MatrixXd states = column({1, 2, 3});
  check_refused(
      [&] {
        make_samples({{states, {}, column({0, 1, 3})}});
      },
      {"recordings[0]", "row 2"});
  check_refused(
      [&] {
        make_samples({{states, {}, grid(3, 0, 1)}, {states, {}, grid(3, 0, 2)}});
      },
      {"recordings[1] has a time step of 1"});
}

TEST_CASE("each boundary supplies its own neighbour") {
  const auto second_difference = [](Boundary lower,
                                    std::optional<Boundary> upper = {}) -> MatrixXd {
    return Stencil{{3, 0.5, lower, upper}}(column({1, 2, 4})).col(2) / 4;
  };
  CHECK(gap(second_difference(Boundary::fixed(10)), column({10, 1, 4})) == 0);
  CHECK(gap(second_difference(Boundary::mirrored()), column({2, 1, -4})) == 0);
  CHECK(gap(second_difference(Boundary::periodic()), column({4, 1, -5})) == 0);
  CHECK(gap(second_difference(Boundary::fixed(), Boundary::mirrored()), column({0, 1, -4})) == 0);
  check_refused([&] { second_difference(Boundary::periodic(), Boundary::fixed()); },
                {"one end only"});
}

TEST_CASE("a 2-D stencil has the known eigenvalues of its modes") {
  // sin(2 pi i / 8) is periodic on 8 nodes, and cos(pi j / 4) has no flux at j = 0 and 4.
  const MatrixXd phase = grid(8, 0, 7) * pi / 4;
  const MatrixXd across = (grid(5, 0, 4) * pi / 4).array().cos();
  const MatrixXd mode = times(phase.array().sin().matrix(), across.transpose()).reshaped(40, 1);
  const MatrixXd slope = times(phase.array().cos().matrix(), across.transpose()).reshaped(40, 1);
  const Stencil stencil{{8, 0.5, Boundary::periodic()}, {5, 2, Boundary::mirrored()}};
  const MatrixXd columns = stencil(side_by_side(0 * mode, mode));
  const double eigenvalue = 2 * std::cos(pi / 4) - 2;
  CHECK(stencil.names({"a", "b"}) ==
        Names{"a", "b", "a_x", "b_x", "a_xx", "b_xx", "a_y", "b_y", "a_yy", "b_yy"});
  CHECK(gap(columns.col(3), std::sin(pi / 4) / 0.5 * slope) < 1e-14);
  CHECK(gap(columns.col(5), eigenvalue / 0.25 * mode) < 1e-14);
  CHECK(gap(columns.col(9), eigenvalue / 4 * mode) < 1e-14);
}

TEST_CASE("on a grid every node is a sample, with its own input or a common one") {
  const MatrixXd states{{1, 2, 3, 4}, {5, 6, 7, 8}};  // two fields on two nodes
  Layout layout{.stencil = Stencil{{2, 1}}};
  const Samples common = make_samples({{states, MatrixXd{{9, 10}}}}, layout);
  CHECK(gap(common.y, MatrixXd{{5, 7}, {6, 8}}) == 0);
  CHECK(gap(common.x.rightCols(2), MatrixXd{{9, 10}, {9, 10}}) == 0);
  layout.distributed_inputs = true;
  CHECK(gap(make_samples({{states, MatrixXd{{9, 10}}}}, layout).x.rightCols(1), column({9, 10})) ==
        0);
  check_refused([&] { make_samples({{states.leftCols(3)}}, layout); }, {"2 x 3", "at 2 nodes"});
}

}  // namespace
}  // namespace modcomb::testing
