#include <future>
#include <modcomb/io/csv.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/npy.hpp>
#include <modcomb/io/report.hpp>

#include "support/system.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// The JSON as it is written again, or where its fault is.
std::string json_outcome(const std::function<detail::Json()>& parse) {
  try {
    return parse().dump();
  } catch (const detail::Json::parse_error& error) {
    return detail::text("a fault at byte ", error.byte);
  } catch (const detail::Json::out_of_range&) {
    return "an overflow";
  }
}

}  // namespace

TEST_CASE("JSON without decimal points parses as the original does") {
  const auto same = [](const std::string& json) {
    INFO(json);
    REQUIRE(json_outcome([&] { return detail::parse_json(json); }) ==
            json_outcome([&] { return detail::Json::parse(json); }));
  };
  same(R"({"a 1.5\"2.5\\": [0.0, -0.0, 1.0, 10, -0.025, 1.5E+3, 4.9406564584124654e-324]})");
  same("[1.7976931348623157e308, 0.1e-99999999999999999999, 18446744073709551615]");
  for (const char* faulty :
       {"01.5", "1.", ".5", "1.5e", "1.5.2", "1.8e308", "[1.25, 2.5 x]", "\"\\"}) {
    same(faulty);
  }
  const Names pieces{"0", "1", "25", ".", ".", "e", "-", "+", ",", "\"", "\\", " ", "0.5"};
  Random random(0);
  for (int round = 0; round < 5000; ++round) {
    std::string json = "[";
    for (auto count = 1 + random.bits() % 6; count > 0; --count) {
      json += pieces[random.bits() % pieces.size()];
    }
    same(json + "]");
  }
}

#ifdef MODCOMB_TESTS_ON_POSIX
TEST_CASE("every file is written and read the same in any locale") {
  // The decimal mark is a comma in the first, and takes two bytes in the second.
  const std::string language = GENERATE("de_DE", "ps_AF");
  const Trajectory run{MatrixXd(1234.5 * grid(1200, 0, -3).array().exp())};
  DynamicalModel model{LeastSquares{}};
  model.fit(run);
  const ScratchFile file("file");
  const auto written = [&] {
    Names contents;
    write_csv(file.path, run.states);
    CHECK(gap(read_csv(file.path).matrix(), run.states) == 0);
    contents.push_back(file.read());
    write_npy(file.path, run.states);
    CHECK(gap(read_npy(file.path), run.states) == 0);
    contents.push_back(file.read());
    write_report(file.path, model, run);
    contents.push_back(file.read());
    save_model(file.path, model);
    contents.push_back(file.read());
    return contents;
  };
  const Names expected = written();
  in_locale(language, [&] {
    CHECK((written() == expected));
    const auto load = [&] {
      return load_model<decltype(model)>(file.path).learner().coefficients();
    };
    auto on_another_thread = std::async(std::launch::async, load);
    CHECK(gap(load(), model.learner().coefficients()) == 0);
    CHECK(gap(on_another_thread.get(), model.learner().coefficients()) == 0);

    const std::string_view number = "-1234.5e-1";
    double value = 0;
    detail::read_double_with_strtod(number.data(), number.data() + number.size(), value);
    CHECK(value == -123.45);
  });
}
#endif

}  // namespace modcomb::testing
