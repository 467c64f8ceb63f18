// Files in the manner of instruments, from their bytes to their recordings.

#include <iomanip>
#include <modcomb/io/logs.hpp>
#include <modcomb/io/npy.hpp>
#include <modcomb/systems/description.hpp>

#include "support/fuzzing.hpp"

namespace modcomb::testing {
namespace {

using detail::text;

/// Twelve rows of a ramp. `row` makes a line of a row's number and its value.
std::string ramp_rows(const std::function<std::string(int, const std::string&)>& row) {
  std::string lines;
  for (int k = 0; k < 12; ++k) {
    lines += row(k, text(k, ".5")) + "\n";
  }
  return lines;
}

std::string ramp_with_times() {
  return ramp_rows([](int k, const auto& y) { return text(2 * k, ",", y); });
}

std::string long_preamble() {
  std::string lines = "\"Quoted on one side\n";
  for (int i = 0; i < 900; ++i) {
    lines += text("Setting ", i, ",", i, "\n");
  }
  return lines;
}

/// In each, the column y is the ramp, and its step is 2.
Names logs_of_the_ramp() {
  return {
      "Bench Measurement\t\nVersion\t0.92\nTime\t09:18:09,71763\n***End***\t\n\t\nChannels\t2\t\t\n"
      "Samples\t12\t12\t\nUnit\tg\tm/s^2\t\nDelta_X\t2.000\t2.000\t\n***End***\t\t\t\n"
      "X_Value\ty\tz\tComment\n" +
          ramp_rows([](int, const auto& y) { return text("\t", y, "\t1.25"); }),
      "Model,S100\n\nSample Interval,2,\nProbe,1,1\nUnits,V,V\nScale,2,2\n,,\nLabel,,\nTIME,y,z\n" +
          ramp_rows([](int k, const auto& y) { return text(2 * k - 10, ",", y, ",0.25"); }),
      "\"TOA5\",\"Hill\",\"1234\"\n\"TIMESTAMP\",\"RECORD\",\"y\",\"z\"\n\"TS\",\"RN\",\"ells\","
      "\"rods\"\n"
      "\"\",\"\",\"Avg\",\"Max\"\n" +
          ramp_rows([](int k, const auto& y) {
            return text("\"2024-04-06 13:30:", 10 + 2 * k, "\",0,", y, ",\"NAN\"");
          }),
      "\"date\",\"y\"\n" + ramp_rows([](int k, const auto& y) {
        return text("\"", 140 + k, "\",\"2015-02-02 14:19:", 10 + 2 * k, "\",", y);
      }),
      "t y\n" + ramp_rows([](int k, const auto& y) { return text(k + 1, " ", 2 * k, " ", y); }),
      "t,z,y\n" + ramp_rows([](int k, const auto& y) { return text(2 * k, ",0,", y, ",OK"); }),
      "Station;12\nInterval;2\nDatum;Zeit;y\n" + ramp_rows([](int k, const auto&) {
        return text("24.12.2024;10:00:", 10 + 2 * k, ";", k, ",5");
      }),
      "gain,offset\n1,0\n\ntime,y\n" + ramp_with_times(),
      "Author,Anon\nTime,y\n" + ramp_with_times(),
      "time,y\nfortnights,furlongs\n" + ramp_with_times() + "Average,6\n",
      "# Sample rate: 0.5 Hz\ny\n" + ramp_rows([](int, const auto& y) { return y; }),
      "Sampling period [ms] = 2000\ny,z\nfoo,bar\n" +
          ramp_rows([](int, const auto& y) { return y + ",7"; }),
      "time,y\n" +
          ramp_rows([](int k, const auto& y) { return text("202402011030", 10 + 2 * k, ",", y); }),
      "X,y,Start,Increment,\nSequence,Volt,-6e-3,2.0e+00,\n" +
          ramp_rows([](int k, const auto& y) { return text(k, ",", y, ","); }),
      "x-axis,y,2\nsecond,Volt,Volt\n" +
          ramp_rows([](int k, const auto& y) { return text(2 * k, ",", y, ",1"); }),
      long_preamble() + "time;y\n" + ramp_rows([](int k, const auto& y) {
        return text(2 * k, ";", y, std::string(1000, ' '));
      })};
}

MeasuredData read_bytes_as_log(const std::string& bytes, const ReadOptions& options) {
  const ScratchFile file("log.txt");
  file.write(bytes);
  return read_measurements({read_table(file.path, {.known_names = options.outputs})}, options);
}

TEST_CASE("a table is found below a preamble, with its clock") {
  for (const std::string& bytes : logs_of_the_ramp()) {
    INFO(bytes.substr(0, 300));
    const MeasuredData data = read_bytes_as_log(bytes, {.outputs = {"y"}});
    REQUIRE(data.recordings.size() == 1);
    CHECK(gap(data.recordings[0].states, grid(12, 0.5, 11.5)) < 1e-15);
    CHECK(data.format.time_step == 2);
    CHECK(mentions(data.report(), {"Note: the "}));
  }
}

TEST_CASE("a header that is a cell short is refused where the rows do not show which") {
  const std::string bytes = "a,b\n0.5,1.5,2.5\n0.7,3.5,4.5\n";
  check_refused([&] { return parse_csv(bytes); }, {"line 1", "2 names", "row_names"});
  CHECK(parse_csv(bytes, {.row_names = true}).column("a")(0) == 1.5);
  CHECK(parse_csv(bytes, {.row_names = false}).column("a")(0) == 0.5);
  check_refused([] { return parse_csv("k,y\n1,2,5\n2,3,5\n3,4,5\n"); }, {"separator"});
}

TEST_CASE("grouped digits are read where nothing else could be meant") {
  for (const char* bytes : {"a,b\n\"1,234.5\",1\n\"12,345\",1\n\"-1,234,567\",1\n",
                            "a;b\n1.234,5;1\n12.345;1\n-1.234.567;1\n",
                            "a;b\n1 234,5;1\n12 345;1\n-1\u00A0234\u00A0567;1\n",
                            "a\tb\n1'234.5\t1\n12'345\t1\n-1'234'567\t1\n"}) {
    INFO(bytes);
    CHECK(parse_csv(bytes).column("a") == column({1234.5, 12345, -1234567}));
  }
  CHECK(parse_csv("a,b\n987,0.5\n\"1,002\",0.5\n").column("a") == column({987, 1002}));
  CHECK(parse_csv("a;b\n1,234;2\n", {.decimal_mark = '.'}).column("a")(0) == 1234);
  for (const char* cell : {"1,23.5", "1,234,5", "0,123.5", "1234,567.5", "1.234.56"}) {
    check_refused([&] { return parse_csv(text("a;b\n1;", cell, "\n2;3\n")).column("b"); }, {cell});
  }
}

TEST_CASE("a table's holes are NaN, and a column of text is refused") {
  const std::string bytes = "y,u,s\n1,on,a\n2,off,a\nERR,on,b\n4,on,b\n,on,b\n6,off,b\n7,off";
  const ScratchFile file("log.txt");
  file.write(bytes);
  const DataTable table = read_table(file.path);
  CHECK(table.numbers("y").array().isNaN().count() == 2);
  CHECK(table.numbers("u") == column({1, 0, 1, 1, 1, 0, 0}));
  CHECK(
      mentions(list_columns(table), {"0 \"y\": 5 values from 1 to 7, and 2 missing", "6 labels"}));
  check_refused([&] { return read_measurements({table}, {.outputs = {"s"}}); },
                {"log.txt", "\"s\"", "text"});
  check_refused([&] { return read_measurements({table}, {.outputs = {"y"}, .inputs = {"0"}}); },
                {"twice"});
  check_refused([&] { return read_measurements({table}, {.outputs = {"y"}, .end_row = 8}); },
                {"7 rows"});
  CHECK(read_measurements({table}, {.outputs = {"y"}, .segment = "s"}).recordings.size() == 2);
  CHECK(file.read() == bytes);
  check_refused([] { return read_bytes_as_log("y\n1\n2\n(1)\n(2)\n(3)\n(1)\n1\n2\n3\n", {{"y"}}); },
                {"text such as \"("});
}

TEST_CASE("columns whose clocks differ are not paired by row") {
  const auto read = [](int delay) {
    return read_bytes_as_log("Time,y,Time,u\n" + ramp_rows([&](int k, const auto& y) {
                               return text(k, ",", y, ",", k + delay, ",1");
                             }),
                             {{"y"}, {"u"}});
  };
  CHECK(read(0).format.time_step == 1);
  check_refused([&] { return read(20); }, {"\"u\" has a clock of its own", "ReadOptions::time"});
}

TEST_CASE("several files, also of NumPy, are several recordings") {
  const ScratchFile tall("tall.npy");
  const ScratchFile wide("wide.npy");
  MatrixXd values = side_by_side(grid(30, 0, 2.9), Random(1).normal(30, 1));
  write_npy(tall.path, values);
  values(7, 1) = -9999;
  write_npy(wide.path, MatrixXd(values.transpose()));
  const MeasuredData data = read_measurements({read_table(tall.path), read_table(wide.path)},
                                              {.outputs = {"1"}, .time = "0"});
  REQUIRE(data.recordings.size() == 2);
  CHECK(std::abs(data.format.time_step - 0.1) < 1e-12);
  CHECK(data.recordings[0].states.bottomRows(20) == data.recordings[1].states.bottomRows(20));
  CHECK(mentions(data.report(), {"outliers, row 37", "row 7 of wide.npy", "2 x 30"}));
}

/// 200 rows under a header, with a clock that is written with ten decimals.
std::string clocked_log(const std::string& header, double start, double step) {
  std::ostringstream lines;
  lines << std::fixed << std::setprecision(10) << header << '\n';
  for (int k = 0; k < 200; ++k) {
    lines << start + k * step << ',' << std::sin(0.1 * k) << '\n';
  }
  return lines.str();
}

TEST_CASE("a clock's unit is found from its name, its row of units or its size") {
  struct Case {
    const char* header;
    double start;
    double step;
    double unit;
    double seconds;
  };
  for (const Case& one : {Case{"time_ms,y", 0, 100, 1e-3, 0.1},
                          {"Time (min),y", 0, 0.5, 60, 30},
                          {"t [h],y", 0, 1.0 / 12, 3600, 300},
                          {"TimeUS,y", 1.7e9, 2500, 1e-6, 0.0025},
                          {"time,y\nms,V", 0, 20, 1e-3, 0.02},
                          {"time,y\n[d],[m]", 0, 1, 86'400, 86'400},
                          {"time,y", 1.7e12, 100, 1e-3, 0.1},
                          {"time,y", 1.7e15, 1e5, 1e-6, 0.1},
                          {"time,y", 1.7e18, 1e8, 1e-9, 0.1},
                          {"time,y", 45'352.5, 0.1 / 86'400, 86'400, 0.1},
                          {"time,y", 45'352.5, 1.0 / 1440, 86'400, 60},
                          {"time,y", 739'312, 1.0 / 96, 86'400, 900},
                          {"Date,y", 45'352, 1, 86'400, 86'400},
                          {"time,y", 45'352, 0.01, 0, 0.01},  // seconds since midnight
                          {"time,y", 45'352, 1, 0, 1},
                          {"d.time,y", 0, 2, 0, 2},
                          {"times,y", 0, 2, 0, 2}}) {
    INFO(one.header << " from " << one.start << " by " << one.step);
    const LogFormat format =
        read_bytes_as_log(clocked_log(one.header, one.start, one.step), {{"y"}}).format;
    CHECK(format.time_unit == one.unit);
    CHECK(detail::step_in_seconds({{.time_step = format.time_step, .time_unit = one.unit}}) ==
          one.seconds);
  }
  CHECK(read_bytes_as_log(clocked_log("time,y", 1.7e12, 1e7), {.outputs = {"y"}, .time_unit = 1e-9})
            .format.time_unit == 1e-9);
}

TEST_CASE("a test's clock may have another unit than the training's") {
  const auto read = [](const char* header, double start, double step, const LogFormat& format) {
    return read_bytes_as_log(clocked_log(header, start, step),
                             {.outputs = {"y"}, .repairs = {.training_format = format}});
  };
  for (const MeasuredData& training :
       {read("time_ms,y", 0, 1000, {}), read("t,y", 0, 1, {}), read("time,y", 1.7e15, 1e6, {})}) {
    for (const MeasuredData& test :
         {read("time_ms,y", 0, 1000, training.format), read("time,y", 0, 1, training.format),
          read("time,y", 1.7e12, 1000, training.format),
          read("Time [min],y", 0, 1.0 / 60, training.format),
          read("time,y", 45'352, 1.0 / 86'400, training.format)}) {
      CHECK(test.findings.empty());
      CHECK(test.format.time_step == training.format.time_step);
      CHECK(test.recordings.at(0).states == training.recordings[0].states);
    }
  }
  const LogFormat in_seconds = read("time_s,y", 0, 1, {}).format;
  check_refused([&] { return read("time_min,y", 0, 1, in_seconds); }, {"step of 60", "expected 1"});
}

TEST_CASE("a test takes the order of its dates and its use of the clock from the training") {
  const auto days = [](const char* before, int first, const char* after) {
    return "date,y\n" +
           ramp_rows([&](int k, const auto& y) { return text(before, first + k, after, ",", y); });
  };
  ReadOptions options{.outputs = {"y"}};
  check_refused(
      [&] {
        return read_bytes_as_log(days("3/", 1, "/2024"), {{"y"}, {}, "date"});
      },
      {"dates"});
  options.repairs.training_format = read_bytes_as_log(days("1/", 10, "/2024"), options).format;
  // `date -u -d 2024-03-01 +%s`, and the same for the 10th.
  CHECK(read_bytes_as_log(days("3/", 1, "/2024"), options).recordings.at(0).times(0) ==
        1'709'251'200);
  CHECK(read_bytes_as_log(days("", 10, "/3/2024"), options).recordings.at(0).times(0) ==
        1'710'028'800);

  const std::string bytes = "time,y\n" + ramp_with_times();
  options.repairs.training_format = read_bytes_as_log(bytes, {.outputs = {"y"}, .time = ""}).format;
  CHECK(read_bytes_as_log(bytes, options).format.time_step == 0);

  const std::string stated = "Sample Interval,5\n\ny,z\n" + ramp_with_times();
  options.repairs.training_format =
      read_bytes_as_log(stated, {.outputs = {"y"}, .time_unit = 60}).format;
  const LogFormat format = read_bytes_as_log(stated, options).format;
  CHECK(format.time_step * format.time_unit == 300);
}

TEST_CASE("the column numbers that pandas writes are not taken for data") {
  const std::string bytes = "0,1\n0.0,1.0\n0.5,0.61\n1.0,0.37\n";
  check_refused([&] { return parse_csv(bytes); }, {"line 1", "CsvOptions::header"});
  CHECK(parse_csv(bytes, {.header = CsvHeader::names}).rows() == 3);
  CHECK(parse_csv("0,1\n0.5,0.61\n1,0.37\n").rows() == 3);
}

TEST_CASE("the public logs read as they are") {
  const auto folder = data_file("logs");
  if (!folder) {
    return;
  }
  struct Expected {
    const char* file;
    const char* column;
    Index rows;
    double first;
    double step;
  };
  for (const Expected& one : {Expected{"labview.lvm", "F", 16384, 0.05253, 0.000977},
                              {"oscilloscope.csv", "CH2", 10000, 0.36, 0.002},
                              {"weather_station.dat", "AirTF_Avg", 1000, 10.78, 900},
                              {"office.txt", "CO2", 2665, 749.2, 60},
                              {"meter.csv", "kWh.first", 721, 28480, 3600}}) {
    INFO(one.file);
    const MeasuredData data = read_measurements({read_table(*folder / one.file)}, {{one.column}});
    CHECK(data.recordings[0].states.rows() == one.rows);
    CHECK(data.recordings[0].states(0) == one.first);
    CHECK(std::abs(data.format.time_step / one.step - 1) < 1e-9);
    CHECK(read_csv(*folder / one.file).column(one.column)(0) == one.first);
  }
  // The blows of the hammer are as short as spikes, but the accelerations follow them.
  CHECK(read_measurements({read_table(*folder / "labview.lvm")}, {{"m_1", "m_2"}, {"F"}})
            .findings.empty());
}

TEST_CASE("the systems of the suite need no repair") {
  const auto folder = data_file("suite");
  if (!folder) {
    return;
  }
  const CsvTable sets = read_csv(*folder / "sets.csv");
  const auto names_in = [&](const char* role, Index row) {
    std::istringstream words(sets.labels(role)[row]);
    return Names(std::istream_iterator<std::string>(words), {});
  };
  REQUIRE(sets.rows() == 18);
  for (Index row = 0; row < sets.rows(); ++row) {
    for (const char* file : {"train.csv", "test.csv"}) {
      const DataTable table = read_table(*folder / sets.labels("name")[row] / file);
      const MeasuredData data =
          read_measurements({table}, {names_in("outputs", row), names_in("inputs", row)});
      INFO(table.path());
      CHECK(data.findings.empty());
      CHECK(without_holes(data).recordings[0].states.col(0) == table.numbers(data.outputs[0]));
    }
  }
}

TEST_CASE("a mutated log is read or refused") {
  Names seeds = logs_of_the_ramp();
  seeds.pop_back();  // the long one
  const ScratchFile file("log.txt");
  Random random(13);
  for (long long round = 0; round < fuzz_rounds(1000); ++round) {
    const std::string bytes = mutated_text(seeds[random.bits() % seeds.size()], random);
    INFO("round " << round << ": " << bytes);
    file.write(bytes);
    try {
      const DataTable table = read_table(file.path, {.known_names = {"y"}});
      REQUIRE(!list_columns(table).empty());
      for (const Trajectory& recording :
           read_measurements({table}, {.outputs = {"y"}}).recordings) {
        REQUIRE(recording.states.rows() <= 100 * table.numbers(0).size());
        REQUIRE(recording.times.allFinite());
      }
    } catch (const FileError&) {  // NOLINT(bugprone-empty-catch): anything else escapes
    }
  }
}

}  // namespace
}  // namespace modcomb::testing
