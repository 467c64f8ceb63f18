// From a CSV file to a saved model, its equations and a report.

#include <modcomb/io/model_file.hpp>
#include <modcomb/io/report.hpp>

#include "fit_csv/training.hpp"
#include "support/example.hpp"
#include "support/recordings.hpp"

namespace {

using namespace fit_csv;

Names names_of(const example::Context& context, const std::string& flag, const Names& otherwise) {
  return context.has(flag) ? example::split_names(context.value(flag)) : otherwise;
}

/// Nothing if the command line names no test.
std::vector<Trajectory> read_test(const example::Context& context, const Names& states,
                                  const Names& inputs) {
  if (!context.has("--test") && !context.has("--test-rows") && !context.has("--load")) {
    return {};
  }
  if (!context.has("--test") && !context.has("FILE")) {
    throw std::invalid_argument("there is no file to predict; expected --test TEST.csv");
  }
  const std::string rows =
      context.has("--test") || context.has("--test-rows") ? "--test-rows" : "--rows";
  return example::read_recordings(
      {context.value(context.has("--test") ? "--test" : "FILE"),
       names_of(context, "--test-states", states), names_of(context, "--test-inputs", inputs),
       context.value("--time"), context.value("--segment"), rows, context.value(rows)});
}

std::optional<Index> given_of(const example::Context& context,
                              const std::vector<Trajectory>& test) {
  if (!context.has("--given")) {
    return {};
  }
  const Index given = example::whole_number("--given", context.value("--given"));
  const auto is_scored = [&](const Trajectory& one) { return one.states.rows() > given; };
  if (given < 1 || (!test.empty() && std::none_of(test.begin(), test.end(), is_scored))) {
    throw std::invalid_argument(
        "--given is " + std::to_string(given) +
        "; expected at least 1, and fewer than the rows of a test recording");
  }
  if (const auto count = std::count_if(test.begin(), test.end(), std::not_fn(is_scored));
      count > 0) {
    std::cout << "Note: " << count << " test recordings are too short to be scored.\n";
  }
  return given;
}

/// Writes the report on the longest of `recordings`, and all their free runs.
void write_results(example::Context& context, const Model& model,
                   const std::vector<Trajectory>& recordings, const ReportOptions& options) {
  const auto longest = std::max_element(
      recordings.begin(), recordings.end(),
      [](const auto& a, const auto& b) { return a.states.rows() < b.states.rows(); });
  write_report(context.output("index.html"), model, *longest, options);
  context.has_own_page = true;
  Eigen::MatrixXd all(0, 1 + longest->states.cols());
  for (Index first = 0; const Trajectory& recording : recordings) {
    if (recording.states.rows() > *options.given) {
      const Eigen::MatrixXd run = model.free_run(recording, options.given).states;
      all.conservativeResize(all.rows() + run.rows(), all.cols());
      all.bottomRightCorner(run.rows(), run.cols()) = run;
      for (Index k = 0; k < run.rows(); ++k) {
        all(all.rows() - run.rows() + k, 0) = static_cast<double>(first + *options.given + k);
      }
    }
    first += recording.states.rows();
  }
  Names names = model.layout().states;
  names.insert(names.begin(), "row");
  write_csv(context.output("predictions.csv"), all, names);
  std::cout << "Wrote " << context.output("index.html").string() << " and predictions.csv\n";
}

/// Both are A:B, and known to be well formed.
void note_overlap(const std::string& training, const std::string& test) {
  const auto begin = [](const std::string& rows) {
    return rows.empty() || rows[0] == ':' ? 0 : std::stol(rows);
  };
  const auto end = [](const std::string& rows) {
    return rows.empty() || rows.back() == ':' ? std::numeric_limits<long>::max()
                                              : std::stol(rows.substr(rows.find(':') + 1));
  };
  if (begin(training) < end(test) && begin(test) < end(training)) {
    std::cout << "Note: some test rows are training rows, so the test flatters the model.\n";
  }
}

void predict(example::Context& context) {
  const auto model = load_model<Model>(context.value("--load"));
  const std::vector<Trajectory> test =
      read_test(context, names_of(context, "--states", model.layout().states),
                names_of(context, "--inputs", model.layout().inputs));
  const Index given = given_of(context, test).value_or(model.layout().history());
  const std::string result =
      "RMSE of the free run: " +
      example::format(context.record("test_rmse", free_run_rmse(model, test, given)), 4);
  std::cout << result << '\n';
  write_results(context, model, test,
                {.title = "A saved model on new data", .given = given, .notes = result});
}

void fit(example::Context& context) {
  if (!context.has("FILE") || context.value("--states").empty()) {
    throw std::invalid_argument(
        "expected TRAIN.csv --states NAME[,NAME], or --load MODEL; see examples/run --help");
  }
  const Names states = names_of(context, "--states", {});
  const Names inputs = names_of(context, "--inputs", {});
  const std::vector<Trajectory> training =
      example::read_recordings({context.value("FILE"), states, inputs, context.value("--time"),
                                context.value("--segment"), "--rows", context.value("--rows")});
  const std::vector<Trajectory> test =
      read_test(context, states, inputs);  // now, so that a bad file stops at once
  const std::optional<Index> asked = given_of(context, test);

  if (!context.has("--test") && context.has("--test-rows") && !context.has("--test-states")) {
    note_overlap(context.value("--rows"), context.value("--test-rows"));
  }
  const Candidates candidates(training, states, inputs);
  if (candidates.rows() < 20) {
    throw std::invalid_argument("there are " + std::to_string(candidates.rows()) +
                                " training rows; expected at least 20");
  }
  const Search search(candidates, training, asked.value_or(Choice::lag_counts.back()));
  const Trained linear = train_best(search.ranked(true), candidates, training, search.given());
  const std::vector<Scored> ranked = search.ranked(false);
  Trained best = ranked.empty() ? linear : train_best(ranked, candidates, training, search.given());
  if (linear.validation_rmse <= best.validation_rmse &&
      (!std::isfinite(best.validation_rmse) || ranked.empty() ||
       search.ranked(true)[0].error <= ranked[0].error)) {
    best = linear;
  }
  save_model(context.output("model.json"), best.model);

  const Index given =
      asked.value_or(std::max(best.model.layout().history(), linear.model.layout().history()));
  std::vector<example::Row> rows{{"Model", "Validation", "Test", "Structure"}};
  const auto add = [&](const std::string& label, const std::string& prefix, const Trained& one) {
    rows.push_back(
        {label, example::format(context.record(prefix + "validation_rmse", one.validation_rmse), 4),
         test.empty()
             ? "none"
             : example::format(
                   context.record(prefix + "test_rmse", free_run_rmse(one.model, test, given)), 4),
         one.choice.describe() + (one.refinement.improved() ? ", refined" : "")});
  };
  add("Chosen", "", best);
  add("Linear", "linear_", linear);
  context.table("RMSE of a free run; the best of " + std::to_string(search.tried()) + " candidates",
                rows);
  const std::string equation = best.model.equation({.digits = 4});
  std::cout << best.summary.report() << '\n'
            << candidates.legend() << '\n'
            << (equation.size() < 1000 ? equation : "The report has the equations.") << "\n\nWrote "
            << context.output("model.json").string() << '\n';
  write_results(
      context, best.model, test.empty() ? training : test,
      {.title = test.empty() ? "The model on its training data" : "The model on the test data",
       .summary = best.summary,
       .given = given,
       .notes = "Model: " + rows[1][3] + ".\n" +
                (best.refinement.improved() ? best.refinement.report() : "") +
                candidates.legend()});
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(
      argc, argv, "fit_csv",
      [](example::Context& context) { context.has("--load") ? predict(context) : fit(context); },
      {"FILE", "--states=", "--inputs=", "--test=", "--given=", "--time=", "--segment=", "--rows=",
       "--test-rows=", "--test-states=", "--test-inputs=", "--load="});
}
