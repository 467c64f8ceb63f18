// Faults of sensors and loggers, and the real things that resemble them.

#include <modcomb/data/repair.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

Trajectory usual_plant(std::uint64_t seed, double noise = 0.02) {
  return with_noise(first_order(random_steps(1000, seed)), noise, seed + 1000);
}

MatrixXd in_steps_of(double step, const MatrixXd& values) {
  return step * (values.array() / step).round();
}

/// Such as "outliers y0 5-6".
Names places_of(const Trajectory& run, const RepairOptions& options = {}) {
  Names places;
  for (const Finding& one : repair_recordings({{run}}, options).findings) {
    places.push_back(
        detail::text(to_string(one.kind), " ", one.column, " ", one.first_row, "-", one.last_row));
  }
  return places;
}

/// Plants whose recordings look odd, but are right.
std::map<std::string, Trajectory> honest_plants(std::uint64_t seed) {
  const Trajectory plain = usual_plant(seed);
  const MatrixXd& u = plain.inputs;
  const Trajectory exact = first_order(u);
  MatrixXd resting = u;
  resting.middleRows(300, 400).setConstant(0.3);
  MatrixXd doses = 0.1 * u;
  doses(200) = doses(610) = 30;
  Trajectory stepped = plain;
  stepped.states.bottomRows(400).array() += 50;
  Trajectory high_pass{MatrixXd::Zero(1000, 1), u};
  high_pass.states.bottomRows(990) = u.middleRows(1, 990) - u.topRows(990);
  Trajectory backlash = exact;
  for (Index k = 1; k < 1000; ++k) {
    backlash.states(k) =
        std::clamp(backlash.states(k - 1), exact.states(k) - 0.3, exact.states(k) + 0.3);
  }
  const MatrixXd switched = u.array().sign();
  return {{"plain", plain},
          {"no noise", exact},
          {"much noise", usual_plant(seed, 1)},
          {"no inputs", {plain.states}},
          {"dead time from rest", {first_order(u, 40).states.array() + 62, u}},
          {"at rest", {in_steps_of(1e-4, first_order(resting, 30).states), resting}},
          {"a coarse sensor", {in_steps_of(0.5, plain.states), u}},
          {"a coarse sensor at rest",
           {in_steps_of(0.1, with_noise(first_order(resting), 0.01, seed).states), resting}},
          {"saturation", {plain.states.cwiseMin(0.5).cwiseMax(-1), u}},
          {"a fast plant that saturates", {with_noise({u}, 0.02, seed).states.cwiseMin(0.3), u}},
          {"a real step", stepped},
          {"a static gain", {3 * u, u}},
          {"a high-pass", with_noise(high_pass, 0.01, seed)},
          {"doses", with_noise(first_order(doses, 5), 0.02, seed)},
          {"backlash", backlash},
          {"a switch of 0 and 999", {first_order(switched).states, 499.5 * (switched.array() + 1)}},
          {"a switch of -3 and 3", {with_noise({3 * switched}, 0.02, seed).states, 3 * switched}},
          {"a valve of 0 to 360", {plain.states, 180 * (u.array() + 1)}}};
}

TEST_CASE("clean plants raise no alarm") {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    for (const auto& [name, run] : honest_plants(seed)) {
      const MeasuredData data = repair_recordings({{run}});
      INFO(name << ", seed " << seed << ": " << data.report());
      CHECK((data.findings.empty() && data.recordings[0].states == run.states));
    }
  }
}

TEST_CASE("fillers and spikes are named by their rows") {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Trajectory run = usual_plant(seed);
    run.states(0) = -999;
    run.states(100) = 85;
    run.states.middleRows(200, 40).setConstant(-9999.9);
    run.states(300) = 9.9e37;
    run.states.middleRows(400, 2).array() += 3;
    run.inputs(500) = -32768;
    run.inputs(700) = 40;
    CAPTURE(seed);
    CHECK(places_of(run) == Names{"outliers y0 0-0", "outliers y0 100-100", "outliers y0 200-239",
                                  "outliers y0 300-300", "outliers y0 400-401",
                                  "outliers u0 500-500", "outliers u0 700-700"});
    CHECK(places_of(run, {.turned_off = {FindingKind::outliers, FindingKind::frozen}}).empty());
  }
  Trajectory pressure = usual_plant(1);
  pressure.states.array() += 101'325;
  pressure.states.middleRows(500, 8).setZero();
  pressure.inputs(600) = 0.25;
  CHECK(places_of(pressure, {.fillers = {0.25}}) ==
        Names{"outliers y0 500-507", "outliers u0 600-600"});
}

TEST_CASE("an input that looks like a filler is kept if the output responds to it") {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    for (const auto& [value, rows] : {std::pair{999.0, 50}, {-999.0, 50}, {99.0, 8}, {9999.0, 1}}) {
      MatrixXd u = random_steps(1000, seed);
      u.middleRows(400, rows).setConstant(value);
      const MatrixXd roots = u.array().sign() * u.array().abs().sqrt();
      std::map<std::string, Trajectory> plants{{"a lag", first_order(u)},
                                               {"a dead time", first_order(u, 30)},
                                               {"a slow lag", first_order(u, 0, 0.995, 0.01)},
                                               {"a static gain", {2 * u, u}}};
      if (rows == 50) {
        plants["a square root"] = {first_order(roots).states, u};
        plants["a long dead time"] = first_order(u, 80);
      }
      for (const auto& [name, exact] : plants) {
        for (const double noise : {0.02, 0.0}) {
          const Trajectory run = with_noise(exact, noise, seed);
          const MeasuredData data = repair_recordings({{run}});
          CAPTURE(seed, value, name, noise, data.report());
          CHECK((data.findings.empty() && data.recordings[0].inputs == u));
          CHECK(mentions(data.report(), {"u0", "from row 400", "taken as real"}));
        }
      }
    }
  }
}

TEST_CASE("a filler or spike is left out beside a real value of the same size") {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    CAPTURE(seed);
    MatrixXd u = random_steps(1500, seed);
    u.middleRows(300, 50).setConstant(999);
    Trajectory run = with_noise(first_order(u), 0.02, seed);
    run.inputs.middleRows(800, 50).setConstant(999);
    run.states(820) = 85;
    CHECK(places_of(run) == Names{"outliers u0 800-849", "outliers y0 820-820"});

    u = random_steps(1000, seed);
    u(200) = 40;
    run = with_noise(first_order(u), 0.02, seed);
    run.inputs(700) = 40;
    CHECK(places_of(run) == Names{"outliers u0 700-700"});
  }
}

TEST_CASE("an output that fails together with an input is no response to it") {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    for (const double reading : {999.0, 999.9, -9999.0, 0.0}) {
      const MatrixXd u = random_steps(1000, seed);
      for (Trajectory run : {usual_plant(seed), with_noise({u, u}, 0.02, seed)}) {
        run.states.array() += 20;
        run.states.middleRows(400, 50).setConstant(reading);
        run.inputs.middleRows(400, 50).setConstant(999);
        Names places = places_of(run);
        std::ranges::sort(places);
        CAPTURE(seed, reading);
        CHECK(places == Names{"outliers u0 400-449", "outliers y0 400-449"});
      }
    }
  }
}

TEST_CASE("an output's one-row impulse is kept if an input explains it") {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    for (const double height : {3.0, 30.0, 999.0}) {
      MatrixXd u = random_steps(1000, seed);
      u(500) = height;
      Trajectory run = first_order(u, 6, 0, 1);  // a pure delay
      run = with_noise(run, height == 999 ? 0 : 0.02, seed);
      run.states(700) += 5;
      CAPTURE(seed, height);
      CHECK(places_of(run) == Names{"outliers y0 700-700"});
    }
  }
}

TEST_CASE("dropouts of any length are found, beside other faults") {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Trajectory run = usual_plant(seed);
    run.states.array() += 6;
    run.inputs.array() += 3;
    run.states.middleRows(100, 4).setZero();
    run.states.middleRows(300, 40).setZero();
    run.inputs.middleRows(300, 40).setZero();
    run.states.middleRows(500, 5).setConstant(-127);
    run.states.middleRows(700, 5) = 300 + 20 * Random(seed).normal(5, 1).array();
    run.states(999) = 85;
    CAPTURE(seed);
    CHECK(places_of(run) == Names{"outliers y0 100-103", "outliers y0 300-339",
                                  "outliers u0 300-339", "outliers y0 500-504",
                                  "outliers y0 700-704", "outliers y0 999-999"});
  }
}

TEST_CASE("a stuck sensor is found, with or without noise") {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    for (const double noise : {0.02, 0.0}) {
      Trajectory run = usual_plant(seed, noise);
      run.states.middleRows(400, 150).setConstant(run.states(399));
      const MeasuredData data = repair_recordings({{run}});
      CAPTURE(seed, noise, data.report());
      REQUIRE(kinds_of(data.findings) == Names{"frozen"});
      CHECK((data.findings[0].first_row >= 399 && data.findings[0].last_row == 549));
      CHECK(data.recordings[0].states.middleRows(400, 150).array().isNaN().all());
      CHECK(without_holes(data).recordings.size() == 2);
      CHECK(places_of(run, {.turned_off = {FindingKind::frozen}}).empty());
    }
  }
}

TEST_CASE("a logger that has stopped is found, although no input moves") {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Trajectory run = with_noise(first_order(random_steps(1000, seed, 4)), 0.02, seed);
    run.states.middleRows(400, 90).setConstant(run.states(399));
    run.inputs.middleRows(400, 90).setConstant(run.inputs(399));
    const Names places = places_of(run);
    CAPTURE(seed, places);
    CHECK((places.size() == 2 && mentions(places[0], {"frozen y0", "-489"}) &&
           mentions(places[1], {"frozen u0"})));
  }
}

TEST_CASE("an angle is unwrapped, in radians or degrees, about 0 or from 0") {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const MatrixXd u = random_steps(1000, seed).array() + 0.3;
    const MatrixXd turns =
        with_noise(first_order(u, 0, 1, 0.03), 0.003, seed).states.array() + 0.25;
    for (const double period : {2 * pi, 360.0}) {
      for (const double start : {-0.5, 0.0}) {
        Trajectory run{period * (turns.array() - (turns.array() - start).floor()), u};
        run.states(500) = -999;
        const MeasuredData data = repair_recordings({{run}});
        CAPTURE(seed, period, start, data.report());
        REQUIRE(data.format.angles.size() == 1);
        CHECK(data.findings.size() == 2);
        CHECK(gap(data.recordings[0].states.bottomRows(499), period * turns.bottomRows(499)) <
              1e-14);
      }
    }
  }
}

TEST_CASE("a test's angle is put on the turn of the training") {
  const Trajectory hanging = with_noise({MatrixXd::Constant(50, 1, -3.0)}, 0.01, 1);
  const MeasuredData data =
      repair_recordings({{hanging}}, {.training_format = {.angles = {{"y0", 2 * pi, {2.8, 3.5}}}}});
  CHECK(gap(data.recordings[0].states, hanging.states.array() + 2 * pi) < 1e-15);
  CHECK(kinds_of(data.findings) == Names{"wrapped"});
}

TEST_CASE("a hole in an output is left open") {
  Trajectory run = first_order(Random(1).normal(500, 1), 0, -0.8);
  for (const Index row : {50, 120, 121, 122, 300, 303}) {
    run.states(row) = no_value;
  }
  const MeasuredData data = repair_recordings({{run}});
  CHECK(kinds_of(data.findings) == Names(4, "gaps"));
  CHECK(detail::count_measured(data.recordings.at(0).states) == 494);
  CHECK(without_holes(data).recordings.size() == 5);
  check_refused([&] { return repair_recordings({{run}}, {.turned_off = {FindingKind::gaps}}); },
                {"y0", "row 50"});
}

TEST_CASE("a hole in an input is held where that is steady, and cuts the recording elsewhere") {
  Trajectory run = usual_plant(1);
  run.inputs.middleRows(90, 20).setConstant(0.5);
  run.inputs.middleRows(600, 10).setConstant(-2);
  run.inputs(100) = run.inputs(600) = no_value;
  const MeasuredData data = repair_recordings({{run}});
  REQUIRE(data.recordings.size() == 2);
  CHECK(data.recordings[0].inputs(100) == 0.5);
  CHECK(data.source_rows[1].front() == 601);
  CHECK(mentions(data.report(), {"held", "2 recordings", "row 100", "row 600"}));
}

TEST_CASE("only the new readings of an analyser that repeats itself are measurements") {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    for (const double cycle : {2.0, 2.5, 10.0, 0.0}) {  // 0 stands for an irregular one
      const Trajectory truth = usual_plant(seed);
      Trajectory run = truth;
      MatrixXd readings = MatrixXd::Constant(1000, 1, no_value);
      Random random(seed);
      double next = 0;
      for (Index k = 0; k < 1000; ++k) {
        if (static_cast<double>(k) >= next) {
          next += cycle > 0 ? cycle : 5 + 20 * random.uniform();
          readings(k) = k > 0 ? truth.states(k) : no_value;  // the first is of unknown age
        } else {
          run.states(k) = run.states(k - 1);
        }
      }
      const MeasuredData data = repair_recordings({{run}});
      CAPTURE(seed, cycle, data.report());
      CHECK(mentions(data.report(), {"only the new readings"}));
      CHECK((data.recordings.at(0).states.array().isNaN() == readings.array().isNaN()).all());
      CHECK(places_of(run, {.turned_off = {FindingKind::frozen}}).empty());
    }
  }
}

TEST_CASE("a column that is logged more slowly gets one finding") {
  Trajectory run = usual_plant(1);
  for (Index k = 0; k < 1000; ++k) {
    run.states(k) = k % 10 == 0 ? run.states(k) : no_value;
  }
  const MeasuredData data = repair_recordings({{run}});
  CHECK(mentions(data.report(), {"once in 10 rows"}));
  CHECK(data.findings.size() == 1);
  CHECK(detail::count_measured(data.recordings.at(0).states) == 100);
  run.states.setConstant(no_value);
  check_refused([&] { return repair_recordings({{run}}); }, {"y0", "no value in any row"});
}

}  // namespace
}  // namespace modcomb::testing
