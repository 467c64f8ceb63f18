#include <fstream>
#include <modcomb/compat/external_program.hpp>
#include <modcomb/io/model_file.hpp>

#include "support/laws.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

// Copies Y to MODEL in "fit X Y MODEL OUT", and MODEL to OUT in "predict X MODEL OUT".
const std::string parrot_script = R"(cp "$3" "$4")";

/// `note` reaches the script as $0.
ExternalProgram<> shell_learner(const std::string& script, const std::string& note = "mock",
                                double timeout_seconds = 60) {
  return ExternalProgram{{"sh", "-c", script, note}, {.timeout_seconds = timeout_seconds}};
}

std::string program_error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const ProgramError& error) {
    return error.what();
  }
  return "nothing was thrown";
}

std::string program_note(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

}  // namespace

static_assert(Bindable<ExternalProgram<>> && Projector<ExternalProgram<float>>);

TEST_CASE("laws: ExternalProgram") {
  const char* const python = std::getenv("MODCOMB_PYTHON");  // NOLINT(concurrency-mt-unsafe)
  if (python == nullptr || *python == '\0') {
    std::cout << "SKIPPED: MODCOMB_PYTHON does not name a Python with NumPy\n";
    return;
  }
  const std::string least_squares = R"(
import sys, numpy as np
verb, x, *files = sys.argv[1:]
if verb == "fit":
    with open(files[1], "wb") as model:
        np.save(model, np.linalg.lstsq(np.load(x), np.load(files[0]), rcond=None)[0])
np.save(files[-1], np.load(x) @ np.load(files[-2]))
)";
  check_laws(ExternalProgram{{python, "-c", least_squares}, {.is_orthogonal_projection = true}});
}

TEST_CASE("external program: an inexact one gets its best model back without another launch") {
  const MatrixXd x = Random(1).normal(20, 2);
  const detail::TemporaryFolder notes;
  // Its first fit is exact. Every later one returns the inputs, which fits far worse.
  const std::string script = R"(if [ $1 = predict ]; then cp "$3" "$4";
      elif [ -e "$0" ]; then cp "$2" "$4"; else cp "$3" "$4"; : >"$0"; fi)";
  IterativeCombiner model{
      on_columns(LeastSquares{}, {0}),
      ExternalProgram{{"sh", "-c", script, notes.file("has fitted")}, {.is_inexact = true}},
      {.max_iterations = 3}};
  const MatrixXd y = Random(2).normal(20, 2);
  CHECK(model.fit(x, y).iterations > 1);
  CHECK(gap(model.predict(x), y) < 1e-14);
}

TEST_CASE("external program: the model lives in memory and outlasts a failed fit") {
  const MatrixXd x = grid(3, 0, 1);
  const MatrixXd y = side_by_side(x, 2 * x);
  const detail::TemporaryFolder notes;
  auto learner = shell_learner(R"([ ! -e "$0" ] || exit 1; )" + parrot_script, notes.file("fail"));
  check_refused([&] { (void)learner.predict(x); }, {"before a successful fit"});
  learner.fit(x, y);
  const auto copy = learner;
  learner.fit(x, x);
  CHECK(gap(copy.predict(x), y) == 0);
  check_refused([&] { (void)copy.predict(y); }, {"expected 1 columns"});

  std::ofstream(notes.file("fail")).close();
  CHECK_THROWS_AS(learner.fit(y, y), ProgramError);
  std::filesystem::remove(notes.file("fail"));
  CHECK(gap(learner.predict(x), x) == 0);

  auto loaded = shell_learner(parrot_script);
  const ScratchFile file("program.json");
  save_model(file.path, learner);
  load_model(file.path, loaded);
  CHECK(!mentions(file.read(), {"cp "}));  // the command stays out
  CHECK(gap(loaded.predict(x), x) == 0);
}

TEST_CASE("external program: a sweep takes one launch if fit writes its values") {
  const bool writes_values = GENERATE(false, true);
  const MatrixXd x = grid(3, 0, 1);
  const detail::TemporaryFolder notes;
  auto learner = shell_learner(
      R"(printf $1, >>"$0"; )" + parrot_script + (writes_values ? R"(; cp "$3" "$5")" : ""),
      notes.file("log"));
  CHECK(gap(learner.bind(x)(2 * x), 2 * x) == 0);
  CHECK(program_note(notes.file("log")) == (writes_values ? "fit," : "fit,predict,"));
}

TEST_CASE("external program: a failure gives its cause and leaves no file") {
  const MatrixXd x = grid(3, 0, 1);
  const auto fails = [&](const std::string& script, std::initializer_list<const char*> pieces) {
    const detail::TemporaryFolder notes;
    std::ofstream(notes.file("mock")) << R"(dirname "$2" >"$0.folder"; )" << script;
    ExternalProgram learner{{"sh", notes.file("mock")}};
    const std::string message = program_error_of([&] {
      learner.fit(x, side_by_side(x, x));
      (void)learner.predict(x);
    });
    INFO(message);
    CHECK(mentions(message, pieces));
    CHECK(message.size() < 5000);
    CHECK(mentions(program_note(notes.file("mock.folder")), {"modcomb-"}));
    CHECK(!std::filesystem::exists(program_note(notes.file("mock.folder"))));
  };
  fails("echo singular matrix >&2; exit 3", {"fit' exited with status 3", "singular matrix"});
  fails("echo last words; kill -9 $$", {"signal 9", "last words"});
  fails("cat; yes | head -c 3000000; yes | head -c 3000000 >&2; echo end; exit 1", {"y\nend"});
  fails("echo forgot", {"wrote no MODEL", "forgot"});
  fails(R"(: >"$4")", {"predict' wrote a faulty", "is empty"});
  fails(R"([ $1 = predict ] || : >"$4")", {"predict' wrote no OUT.npy"});
  fails(R"(: >"$4"; cp "$2" "$5"; echo done)", {"is 3 x 1; expected 3 x 2", "done"});
  CHECK(mentions(program_error_of([&] { ExternalProgram{{"modcomb-missing"}}.fit(x, x); }),
                 {"'modcomb-missing fit' could not be started"}));
  check_refused([] { const ExternalProgram learner{Names{}}; }, {"command is empty"});
  check_refused([] { shell_learner("", "", 0); }, {"options.timeout_seconds is 0"});
}

TEST_CASE("external program: no shell reads the arguments") {
  const std::string argument = "a b; $(exit 1) '*' \"";
  const auto outcome = detail::run_program({"printf", "%s|", argument, ""}, 60);
  CHECK(outcome.last_words == "\n" + argument + "||");
}

TEST_CASE("external program: no process outlives a call") {
  const std::string ending = GENERATE("exit", "wait", "yes");
  const MatrixXd x = grid(3, 0, 1);
  // Every process inherits this pipe, which therefore ends just when the last of them is gone.
  std::array<int, 2> witness{};
  REQUIRE(::pipe(witness.data()) == 0);
  auto learner = shell_learner(R"(: >"$4"; sh -c 'sleep 30; :' & )" + ending, "mock",
                               ending == "exit" ? 20 : 0.2);
  CHECK(mentions(program_error_of([&] { learner.fit(x, x); }),
                 {ending == "exit" ? "nothing was thrown" : "timed out after 0.2 s"}));
  ::close(witness[1]);
  pollfd hang_up{witness[0], POLLIN, 0};
  CHECK(::poll(&hang_up, 1, 5000) == 1);
  ::close(witness[0]);
  CHECK(::waitpid(-1, nullptr, WNOHANG) == -1);  // no child is left to reap
}

}  // namespace modcomb::testing
