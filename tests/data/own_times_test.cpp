#include <modcomb/equations/files.hpp>

#include "support/equations.hpp"

namespace modcomb::testing {
namespace {

MeasuredData read_samples(const std::string& table, const std::string& statements = "output y = t",
                          const ReadOptions& options = {}) {
  const ScratchFile file("samples.csv");
  file.write(table);
  return read_measurements({read_table(file.path)}, equations_of(statements), options);
}

}  // namespace

TEST_CASE("own times: rows are sorted, and replicates and empty cells stay") {
  const MeasuredData data = read_samples("hours,y,sd\n0,,\n5,3,0.3\n0.5,1,0.1\n5,4,0.4\n,9,9\n",
                                         "output y = t;noise y from sd");
  REQUIRE(data.recordings.size() == 1);
  CHECK(data.recordings[0].times == column({0, 0.5, 5, 5}));
  CHECK(data.recordings[0].states.bottomRows(3) == column({1, 3, 4}));
  CHECK(data.recordings[0].noise.bottomRows(3) == column({0.1, 0.3, 0.4}));
  CHECK(data.source_rows[0] == Columns{0, 2, 1, 3});
  CHECK(mentions(data.report(), {"has no stamp", "the rows are sorted"}));
}

TEST_CASE("own times: recordings are told apart by their labels, or by a clock that starts again") {
  const MeasuredData stacked = read_samples("time,y\n0,1\n2,2\n0,3\n1,4\n");
  CHECK(stacked.recordings.size() == 2);
  const MeasuredData mixed = read_samples("time,batch,y\n0,a,1\n0,b,2\n2,a,3\n2,b,4\n",
                                          "output y = t", {.segment = "batch"});
  CHECK(mixed.labels == Names{"a", "b"});
  CHECK(mixed.recordings.at(1).states == column({2, 4}));
}

TEST_CASE("own times: a stray label is refused, and text in place of a number is noted") {
  check_refused(
      [] {
        read_samples("time,batch,y\n0,A,1\n1,a,2\n2,a,3\n3,a,4\n4,a,5\n", "output y = t",
                     {.segment = "batch"});
      },
      {"\"A\" has only row 0"});
  CHECK(
      mentions(read_samples("time,y\n0,1\n1,2\n2,<0.05\n3,4\n").report(), {"\"<0.05\" in row 2"}));
}

TEST_CASE("own times: an input is filled in, and must have some value") {
  const std::string statements = "input u;input w interpolated;output y = u + w";
  const MeasuredData data =
      read_samples("time,u,w,y\n0,5,0,1\n1,,,1\n4,7,8,1\n6,,,1\n", statements);
  CHECK(data.recordings[0].inputs == side_by_side(column({5, 5, 7, 7}), column({0, 2, 8, 8})));
  check_refused([&] { read_samples("time,u,w,y\n0,,0,1\n1,,1,1\n", statements); },
                {"u has no value"});
}

TEST_CASE("own times: a doubtful clock is refused or noted") {
  check_refused([] { read_samples("x,y\n0,1\n2,2\n7,3\n"); }, {"\"x\" might be one"});
  CHECK(
      read_samples("x,y\n0,1\n2,2\n7,3\n", "output y = t", {.time = "x"}).recordings[0].times(2) ==
      7);
  const std::string dated = "date,y\n2024-03-01 08:00,1\n2024-03-01 20:00,2\n";
  CHECK(mentions(read_samples(dated).report(), {"rates count in seconds"}));
  const VectorXd hours =
      read_samples(dated, "output y = t", {.time_unit = 3600}).recordings[0].times;
  CHECK(hours(1) - hours(0) == 12);
  CHECK(mentions(read_samples("y\n1\n2\n").report(), {"1 apart"}));
  CHECK(read_samples("y\n1\n2\n", "output y = t", {.repairs = {.time_step = 0.5}})
            .recordings[0]
            .times(1) == 0.5);
  CHECK(mentions(read_samples("time,y\n1,1\n2,2\n7,3\n").report(),
                 {"t counts from the first row, at time = 1"}));
}

TEST_CASE("own times: a spike is left out of a long log, and a peak stays in a short table") {
  std::string log = "time,y\n";
  Random random(0);
  for (int k = 0; k < 300; ++k) {
    log += detail::text(k, ",", std::sin(0.05 * k) + 0.01 * random.normal() + (k == 150 ? 40 : 0),
                        "\n");
  }
  CHECK(std::isnan(read_samples(log).recordings[0].states(150)));
  CHECK_FALSE(read_samples("time,y\n0,0.1\n1,0.12\n2,40\n3,0.13\n4,0.1\n5,0.11\n")
                  .recordings[0]
                  .states.hasNaN());
}

}  // namespace modcomb::testing
