// Stamps, and clocks that are not quite even.

#include <modcomb/data/clock.hpp>

#include "support/fuzzing.hpp"
#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

/// The usual plant, at these times.
Trajectory stamped(const VectorXd& times) {
  Trajectory run = with_noise(first_order(random_steps(times.size(), 1)), 0.02, 2);
  run.times = times;
  return run;
}

Trajectory only_rows(const Trajectory& run, const std::function<bool(Index)>& keeps) {
  Columns rows;
  for (Index k = 0; k < run.states.rows(); ++k) {
    if (keeps(k)) {
      rows.push_back(k);
    }
  }
  return {run.states(rows, Columns{0}), run.inputs(rows, Columns{0}), run.times(rows)};
}

TEST_CASE("a stamp gives the same instant in each of its forms") {
  // `date -u -d 2024-02-29T13:05:09 +%s`
  constexpr double instant = 1'709'211'909;
  for (const char* stamp :
       {"2024-02-29T13:05:09", "2024-02-29 13:05:09Z", "2024-02-29T14:05:09+01:00",
        "2024-02-29 07:35:09 -0530", "2024-03-01T01:05:09.000+12", "20240229T130509Z",
        "2024/02/29 13:05:09 UTC", "29.02.2024 13:05:09", "29/02/24 13:05:09",
        "2/29/2024 1:05:09 PM", "29-Feb-2024 13:05:09", "Thu Feb 29 13:05:09 GMT 2024",
        "February 29, 2024 at 1:05:09 pm", "13:05:09 29/02/2024", "2024.02.29 13:05:09"}) {
    INFO(stamp);
    CHECK(parse_times({stamp}).seconds(0) == instant);
  }
  CHECK(parse_times({"1970-01-02", "1970-01-01 00:00:01,25", "1/1/1970 12:30 AM"}).seconds ==
        column({86400, 1.25, 1800}));
  CHECK(parse_times({"1 days 00:00:02.5", "0.5 sec", "25:00:00"}).seconds ==
        column({86402.5, 0.5, 90000}));
  CHECK(parse_times({"", "ERR", "2023-02-29", "2024-01-01 10:61", "1.5", "Total 1 2 3"})
            .seconds.array()
            .isNaN()
            .all());
}

TEST_CASE("a time of day goes on across midnight") {
  CHECK(parse_times({"23:59:58", "23:59:59", "00:00:00", "00:00:01"}).seconds ==
        grid(4, 86398, 86401));
  CHECK(parse_times({"00:00:01", "00:00:00", "23:59:59", "23:59:58"}).seconds == grid(4, 1, -2));
  CHECK(parse_times({"59:59.0", "59:59.5", "00:00.0"}).seconds == grid(3, 3599, 3600));
}

TEST_CASE("day and month are told apart, or the option is named") {
  const auto step = [](const Names& stamps, DateOrder order = DateOrder::detect) {
    const VectorXd seconds = parse_times(stamps, order).seconds;
    return (seconds(1) - seconds(0)) / 86400;
  };
  CHECK(step({"12/01/2024", "13/01/2024"}) == 1);
  CHECK(step({"01/12/2024", "01/13/2024"}) == 1);
  const Names unclear{"01/01/2024", "02/01/2024", "03/01/2024"};
  check_refused([&] { return step(unclear); },
                {"day and month", "02/01/2024", "ReadOptions::dates"});
  CHECK(step(unclear, DateOrder::day_first) == 1);
  CHECK(step(unclear, DateOrder::month_first) == 31);
  check_refused(
      [&] {
        return step({"13/01/2024", "14/01/2024"}, DateOrder::month_first);
      },
      {"day comes first"});
  const ParsedTimes night =
      parse_times({"03/01/2024 22:00", "03/01/2024 23:00", "03/02/2024 00:00"});
  CHECK(night.seconds(2) - night.seconds(1) == 3600);
  CHECK(mentions(night.note, {"month is taken", "the dates option"}));
}

TEST_CASE("a mutated stamp is read or is NaN") {
  const Names seeds{"2024-02-29T14:05:09.5+01:00", "2/29/2024 1:05:09 PM",
                    "Thu Feb 29 13:05:09 2024",    "20240229T130509Z",
                    "1 days 00:00:02.5",           "59:59.5"};
  Random random(5);
  for (long long round = 0; round < fuzz_rounds(5000); ++round) {
    const std::string stamp = mutated_text(seeds[random.bits() % seeds.size()], random);
    INFO(stamp);
    REQUIRE(!std::isinf(parse_times({stamp, "13/01/2024", "14/01/2024"}).seconds(0)));
  }
}

TEST_CASE("stamps that are rounded or jittered are even") {
  const VectorXd exact = grid(1000, 0, 999.0 / 60);
  Random random(3);
  VectorXd shaken = exact;
  VectorXd drifting = exact;
  for (Index k = 1; k < exact.size(); ++k) {
    shaken(k) += 0.39 * (random.uniform() - 0.5) / 60;
    drifting(k) = drifting(k - 1) + (1 + 0.02 * random.normal()) / 60;
  }
  const VectorXd rounded = (1000 * exact.array()).round() / 1000;
  for (const VectorXd& times : {rounded, VectorXd((70 * exact.array()).round() / 70), shaken,
                                drifting, VectorXd(exact.array() + 1.7e9)}) {
    const MeasuredData data = repair_recordings({{stamped(times)}});
    CHECK(data.report().empty());
    CHECK(data.recordings[0].states == stamped(times).states);
    CHECK(std::abs(60 * time_step(data.recordings[0].times) - 1) < 3e-3);
  }
  check_refused([&] { return time_step(rounded); }, {"even"});
}

TEST_CASE("jittered and rounded stamps give the step that the logger was set to") {
  const auto step_of = [](const VectorXd& times) {
    return repair_recordings({{stamped(times)}}).format.time_step;
  };
  int nominal_walks = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Index rows = seed % 2 == 0 ? 100 : 1000;
    const VectorXd count = grid(rows, 0, static_cast<double>(rows - 1));
    const VectorXd noise = random.normal(rows, 1);
    CHECK(step_of(0.1 * count + 0.002 * noise) == 0.1);
    CHECK(step_of(count / 3 + 0.002 * noise) == 1.0 / 3);
    CHECK(step_of(count / 60 + 1e-4 * noise) == 1.0 / 60);
    CHECK(std::abs(step_of(0.1003 * count + 1e-4 * noise) - 0.1003) < 1e-5);
    VectorXd walk = (0.1 + 0.002 * noise.array());
    std::partial_sum(walk.begin(), walk.end(), walk.begin());
    nominal_walks += step_of(walk) == 0.1 ? 1 : 0;
  }
  CHECK(nominal_walks >= 19);

  const Eigen::ArrayXd count = grid(1000, 0, 999).array();
  CHECK(step_of(1.7e9 + 0.001 * count) == 0.001);
  CHECK(step_of((5000 + 0.1 * count).cast<float>().cast<double>()) == 0.1);
  CHECK(step_of((1e6 * count / 610.35).round() / 1e6) == 1 / 610.35);
  CHECK(std::abs(1 / step_of((1e3 * count / 610.35).round() / 1e3) - 610.35) < 0.06);
  CHECK(step_of((1e3 * count / 3).round() / 1e3) == 1.0 / 3);
  // A 10 Hz logger that writes whole seconds, and is now and then late for one.
  CHECK(step_of((0.1 * count + 0.002 * Random(1).normal(1000, 1).array()).floor()) == 0.1);
}

TEST_CASE("a model has its step in seconds, in the unit that was stated") {
  const Trajectory run = stamped(2.8e7 + grid(300, 0, 299).array() / 600);
  DynamicalModel model{LeastSquares{}, {.time_unit = 60}};
  model.fit(run);
  CHECK(detail::step_in_seconds(model.description()) == 0.1);
  check_refused([] { return DynamicalModel{LeastSquares{}, {.time_unit = -1}}; }, {"time_unit"});
}

TEST_CASE("a gap, or a clock that is set back, splits a recording") {
  const Trajectory whole = stamped(grid(1000, 0, 99.9));
  const Trajectory cut = only_rows(whole, [](Index k) { return k < 400 || k >= 430; });
  const MeasuredData data = repair_recordings({{cut}});
  REQUIRE(data.recordings.size() == 2);
  CHECK(data.recordings[1].states == whole.states.bottomRows(570));
  CHECK(std::abs(data.recordings[1].times(0) - 43) < 1e-9);
  CHECK(mentions(data.report(), {"gaps, rows 399 to 400", "jumps by 3.1"}));
  check_refused([&] { return repair_recordings({{cut}}, {.turned_off = {FindingKind::gaps}}); },
                {"row 400", "gaps"});

  Trajectory twice = whole;
  twice.times.tail(300).array() -= 70;
  CHECK(repair_recordings({{twice}}).recordings.size() == 2);
}

TEST_CASE("rows that are repeated, swapped, reversed or coarsely stamped are put in order") {
  const Trajectory whole = stamped(grid(1000, 0.3, 100.2));
  Columns repeated(1000);
  std::iota(repeated.begin(), repeated.end(), 0);
  Columns swapped = repeated;
  const Columns reversed(repeated.rbegin(), repeated.rend());
  std::swap(swapped[70], swapped[71]);
  repeated.insert(repeated.begin() + 500, {499, 499});
  std::vector<Trajectory> logs{{whole.states, whole.inputs, (whole.times.array() + 1e-9).floor()}};
  for (const Columns& rows : {repeated, swapped, reversed}) {
    logs.push_back(
        {whole.states(rows, Columns{0}), whole.inputs(rows, Columns{0}), whole.times(rows)});
  }
  for (const Trajectory& log : logs) {
    const MeasuredData data = repair_recordings({{log}});
    REQUIRE(kinds_of(data.findings) == Names{"resampled"});
    CHECK(gap(data.recordings[0].states, whole.states) == 0);
    CHECK(gap(data.recordings[0].times, whole.times) < 1e-12);
  }
}

TEST_CASE("a log that is written on change is resampled, with its inputs held") {
  Trajectory whole = first_order(random_steps(2000, 4, 2));
  whole.times = grid(2000, 0, 199.9);
  Index last = 0;
  const Trajectory log = only_rows(whole, [&](Index k) {
    const bool is_new = whole.inputs(k) != whole.inputs(last) ||
                        std::abs(whole.states(k) - whole.states(last)) > 0.02;
    last = is_new || k == 1999 ? k : last;
    return last == k;
  });
  const MeasuredData data = repair_recordings({{log}});
  REQUIRE(kinds_of(data.findings) == Names{"resampled"});
  CHECK(gap(data.recordings[0].inputs, whole.inputs) == 0);
  CHECK(detail::measured_values(data.recordings[0].states) == log.states);
}

TEST_CASE("columns that have rows of their own are resampled to the output's step") {
  const Trajectory whole = stamped(grid(300, 0, 299));
  Trajectory log{MatrixXd::Constant(600, 1, std::nan("")), MatrixXd::Constant(600, 1, std::nan("")),
                 VectorXd(600)};
  for (Index k = 0; k < 300; ++k) {
    log.inputs(2 * k) = whole.inputs(k);
    log.states(2 * k + 1) = whole.states(k);
    log.times.segment(2 * k, 2) << whole.times(k), whole.times(k) + 0.013;
  }
  const MeasuredData data = repair_recordings({{log}});
  CHECK(std::abs(data.format.time_step - 1) < 1e-12);
  CHECK(gap(data.recordings.at(0).states.bottomRows(299), whole.states.bottomRows(299)) < 0.01);
}

TEST_CASE("uneven samples of a line stay on it, and an input keeps its integral") {
  Random random(6);
  Trajectory run{MatrixXd(500, 1), random.normal(500, 1), VectorXd::Zero(500)};
  for (Index k = 1; k < 500; ++k) {
    run.times(k) = run.times(k - 1) + 0.2 + random.uniform();
  }
  run.times(499) = std::ceil(run.times(499));
  run.states = 3 * run.times;
  const Trajectory even = repair_recordings({{run}}, {.time_step = 0.5}).recordings.at(0);
  const VectorXd errors = detail::measured_values(even.states - 3 * even.times);
  CHECK((errors.size() > 400 && errors.size() <= 500 && errors.cwiseAbs().maxCoeff() < 1e-11));
  const double integral =
      run.inputs.col(0).head(499).dot(run.times.tail(499) - run.times.head(499));
  CHECK(std::abs(0.5 * even.inputs.topRows(even.inputs.rows() - 1).sum() - integral) < 1e-10);
}

TEST_CASE("another sample rate is refused, unless it is to be resampled") {
  const Trajectory slow = stamped(grid(200, 0, 99.5));
  RepairOptions options{.training_format = {.time_step = 0.1}};
  check_refused([&] { return repair_recordings({{slow}}, options); },
                {"step of 0.5", "expected 0.1", "time_step"});
  check_refused(
      [&] {
        return repair_recordings({{slow, stamped(grid(300, 0, 29.9))}});
      },
      {"step of 0.5"});
  options.time_step = 0.1;
  const MeasuredData data = repair_recordings({{slow}}, options);
  CHECK(kinds_of(data.findings) == Names{"resampled"});
  CHECK(data.recordings[0].states.rows() == 996);
  CHECK(data.recordings[0].states(500) == slow.states(100));
}

TEST_CASE("stamps that lie far apart never make many rows") {
  CHECK(repair_recordings({{stamped(column({0, 1, 2, 1e15}))}}).recordings[0].states.rows() == 3);
  check_refused(
      [] {
        return repair_recordings({{stamped(column({0, 1e15}))}}, {.time_step = 1});
      },
      {"1e+15 rows", "at most 100"});
  Random random(8);
  for (long long round = 0; round < fuzz_rounds(200); ++round) {
    VectorXd times = VectorXd::Zero(60);
    const double spread = 10 * random.uniform();
    for (Index k = 1; k < times.size(); ++k) {
      times(k) = times(k - 1) + std::exp(spread * random.normal());
    }
    REQUIRE(detail::total_rows(repair_recordings({{stamped(times)}}).recordings) <=
            100 * times.size());
  }
}

}  // namespace
}  // namespace modcomb::testing
