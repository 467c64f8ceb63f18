#include <modcomb/equations/files.hpp>

#include "support/equations.hpp"
#include "support/fuzzing.hpp"

namespace modcomb::testing {
namespace {

double value_at_time_two(const std::string& expression) {
  return outputs_of(EquationModel("output y = " + expression), column({0, 2}))(1);
}

void check_mistake(const std::string& statements, std::initializer_list<const char*> pieces) {
  INFO(statements.substr(0, 200));
  check_refused([&] { equations_of(statements); }, pieces);
}

std::string repeated_text(const std::string& piece, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) {
    all += piece;
  }
  return all;
}

}  // namespace

TEST_CASE("equations: operators and functions have their usual meaning") {
  const std::vector<std::pair<std::string, double>> cases{
      {"-t^2", -4},
      {"t^3^2", 512},
      {"t^-1", 0.5},
      {"8 / t / 2", 2},
      {"1 - t - 3", -4},
      {"-(1 + t) * -t", 6},
      {"t ** 0.5 - sqrt(t)", 0},
      {"t^2.5", std::pow(2, 2.5)},
      {"(-t)^3", -8},
      {"exp(log(t)) + log10(50 * t)", 4},
      {"sin(pi / t) + cos(pi * t)", 2},
      {"tan(t) + tanh(t)", std::tan(2) + std::tanh(2)},
      {"abs(1 - t) + sign(1 - t) + sign(t - 2)", 0},
      {"min(t, 5, 1.5) + max(t, .5e1)", 6.5},
      {"if(t > 2, log(-t), 7)", 7},
      {"t >= 2 ? 1 : 3", 1},
      {"if t < 1 then 4 else if (t < 3) then 5 else 6", 5},
      {"(1 < t < 3) + (0 < t < 1)", 1},
      {"(t == 2 and not t != 2) + (t < 0 or t <= 2) + (t > 0 && t > 5 || 0)", 2},
      {"if(t, 3, 4)", 3}};
  for (const auto& [expression, expected] : cases) {
    INFO(expression);
    CHECK(std::abs(value_at_time_two(expression) - expected) < 1e-13);
  }
}

TEST_CASE("equations: a file as people type it reads the same") {
  const VectorXd times = grid(5, 0, 2);
  const MatrixXd exact = (2 / (1 + times.array())).matrix();
  for (const char* const typed :
       {"parameter k = 0.5 in 0.1 .. 2\nstate x = 2\nx' = -k * x^2\noutput y = x",
        "\uFEFFoutput y=x\r\n\tdx/dt\t= -k*x**2;  # a comment, with \"quotes\r\n\r\nstate "
        "x=2\r\nparameter k in 0.1..2 = .5\r\n",
        "parameter \u00B5 = 0.5\rstate \u03B8\u2081 = 2\r\u03B8\u2081\u2032 = "
        "\u2212\u03BC\u00A0\u00D7 \u03B8\u2081\u00B2\routput \u201Cy (g/L)\u201D = \u03B8\u2081",
        "constant half = 1 / two\nconstant two = 2\nstate \u6FC3\u5EA6 = two\nder(\u6FC3\u5EA6) "
        "\uFF1D \uFF0Dhalf * y * y\noutput y = \u6FC3\u5EA6",
        "state a = 1\nstate x = 2 * a\nd(a)/dt = 0\nloss = x * x / 2\nx\u2019 = \u2013loss\noutput "
        "x"}) {
    INFO(typed);
    CHECK(gap(outputs_of(EquationModel(typed), times), exact) < 1e-8);
  }
}

TEST_CASE("equations: a mistake gets its line, its column, a caret and a cure") {
  check_mistake("parameter rate;state \u03B8 = 1;\u03B8' = -\u03B8 * rtae;output \u03B8",
                {"line 3, column 11: \"rtae\" is not defined; did you mean \"rate\"?\n  \u03B8' = "
                 "-\u03B8 * rtae\n            ^"});
  check_mistake("state x = 1;output x", {"line 1, column 7", "has no rate", "x' = ..."});
  check_mistake("a = b + 1;b = 2 * a;output y = a", {"circular: a needs b needs a"});
  check_mistake("state a = b;state b = a;a' = 0;b' = 0;output a", {"circular"});
  check_mistake("parameter k;unused = k;output y = t", {"line 1", "\"k\" is in no rate"});
  check_mistake("x' = 1;output y = t", {"\"x\" is not a state", "state x = "});
  check_mistake("state x;x' = 1;x' = 2;output x", {"line 3", "already has a rate in line 2"});
  check_mistake("state x;x = 1;output x", {"already declared in line 1", "x' for the rate"});
  check_mistake("state x;x'' = 1", {"second derivative"});
  check_mistake("paramter k", {"did you mean \"parameter\""});
  check_mistake("parameter a, b", {"one parameter on each line"});
  check_mistake("parameter t", {"is the time"});
  check_mistake("parameter k in 2 .. 1;output y = k", {"the lower one first"});
  check_mistake("parameter k = 3 in 1 .. 2;output y = k", {"the guess is 3"});
  check_mistake("parameter k;constant c = 2 * k;output y = c", {"line 2", "expected a number"});
  check_mistake("output y = 2 t", {"column 14", "a product needs its *"});
  check_mistake("output y = 1,5", {"decimal point"});
  check_mistake("output y = (1 + t", {"column 12", "never closed"});
  check_mistake("output y = t)", {"never opened"});
  check_mistake("output y = t +;2", {"one line"});
  check_mistake("output y = ln(t)", {"did you mean \"log\""});
  check_mistake("output y = pow(t, 2)", {"a^b"});
  check_mistake("x(0) = 1", {"state x = 0"});
  check_mistake("parameter k in [1, 5]", {"1 .. 500"});
  check_mistake("parameter k in 0,5 .. 9;output y = k", {"decimal point"});
  check_mistake("output y = TIME", {"the time is t"});
  check_mistake("output y = sin(t, 1)", {"expected 1"});
  check_mistake("output y = 1e999", {"out of range"});
  check_mistake("output y = t % old", {"starts with #"});
  check_mistake("output y = t \x1B[2J", {"no meaning", "t  [2J"});
  check_mistake("input Flow (L/h)", {"in quotes"});
  check_mistake("output y = t;output y = 1", {"already used in line 1"});
  check_mistake("output y = t;noise z lognormal", {"\"z\" is not an output"});
  check_mistake("output y = t;noise y", {"\"from COLUMN\""});
  check_mistake("# nothing", {"has no output"});
  check_mistake("output y = \xFF", {"UTF-8"});
}

TEST_CASE("equations: size and nesting have limits, and long chains are within them") {
  CHECK(value_at_time_two(repeated_text("(", 150) + "t" + repeated_text(")", 150)) == 2);
  check_mistake("output y = " + repeated_text("(", 1000), {"at most 200 levels"});
  check_mistake("output y = t" + repeated_text("^t", 1000), {"at most 200 levels"});
  check_mistake(std::string(1'000'001, ' '), {"at most 1000000"});
  std::string chain = "output y = a0;a2000 = t";
  std::string parameters;
  for (int i = 0; i < 2000; ++i) {
    chain += detail::text(";a", i, " = a", i + 1, " + 1");
    parameters += detail::text("parameter p", i, ";");
  }
  CHECK(outputs_of(equations_of(chain), column({0, 2}))(1) == 2002);
  check_mistake(parameters, {"line 1001", "at most 1000"});
}

TEST_CASE("equations: damaged text is run or refused") {
  const std::string sound =
      "parameter k = 1 in 0.1 .. 2 per recording\ninput \"a b\" as u interpolated\nstate x in 0 .. "
      "1\n"
      "r = if(x > u, k * x^1.5, -sqrt(abs(t)))\nx' = (u - r) / max(k, 1)\noutput y = x\nnoise y "
      "from s\n";
  Random random(0);
  int accepted = 0;
  for (long long round = 0; round < fuzz_rounds(600); ++round) {
    const std::string damaged = mutated_text(sound, random);
    INFO(damaged);
    std::optional<EquationModel> model;
    try {
      model.emplace(damaged);
    } catch (const InvalidArgument& error) {
      CHECK(detail::is_utf8(error.what()));
      continue;
    }
    ++accepted;
    const Rollout run =
        model->free_run(unmeasured(*model, column({0, 0.1}),
                                   MatrixXd::Ones(2, std::ssize(model->equations().inputs))),
                        1);
    CHECK(run.completed() == run.cause.empty());
    CHECK(gap(EquationModel(model->fitted_text()).parameters(), model->parameters()) < 1e-11);
  }
  CHECK(accepted > 3);
}

TEST_CASE("equations: a column that the data lack is pointed at in the file") {
  const ScratchFile text("model.txt");
  const ScratchFile table("data.csv");
  text.write("input feed\noutput biomas = feed * t\n");
  table.write("time,feed,biomass\n0,1,0\n1,1,1\n");
  check_refused(
      [&] {
        static_cast<void>(read_measurements({read_table(table.path)}, read_equations(text.path)));
      },
      {"model.txt, line 2, column 8", R"(has no column "biomas"; did you mean "biomass"?)"});
  check_refused([&] { static_cast<void>(read_equations(text.path.parent_path() / "none.txt")); },
                {"does not exist", "equations"});
}

}  // namespace modcomb::testing
