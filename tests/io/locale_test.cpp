#include <clocale>
#include <future>
#include <modcomb/io/csv.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/npy.hpp>
#include <modcomb/io/report.hpp>

#include "support/system.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {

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
    // NOLINTNEXTLINE(concurrency-mt-unsafe): the other thread has ended
    CHECK(std::string(std::localeconv()->decimal_point) != ".");  // the caller keeps its locale
  });
}
#endif

}  // namespace modcomb::testing
