// From a CSV file to a saved model, its predictions with a band, and a report.

#include <modcomb/io/model_file.hpp>

#include "support/recordings.hpp"

using namespace example;

namespace {

constexpr const char* usage = R"(Usage:
  identify TRAIN.csv --outputs NAME[,NAME] [--inputs NAME[,NAME]] [--time NAME] [--segment NAME]
      [--test TEST.csv] [--given N] [--rows A:B] [--test-rows A:B]
      [--test-outputs NAME[,NAME]] [--test-inputs NAME[,NAME]]
      [--effort quick|normal|thorough] [--seed N] [--output DIR]
  identify --load MODEL --test TEST.csv [--given N] [--time NAME] [--segment NAME] [--output DIR]

It writes model.json, index.html, results.csv, predictions.csv and findings.csv. Ctrl-C ends the
search with the best model so far.
)";

Effort effort_of(const Context& context) {
  const std::string word = context.has("--effort") ? context.value("--effort") : "normal";
  const std::map<std::string, Effort> efforts{
      {"quick", Effort::quick}, {"normal", Effort::normal}, {"thorough", Effort::thorough}};
  if (!efforts.contains(word)) {
    throw std::invalid_argument("--effort is '" + word + "'; expected quick, normal or thorough");
  }
  return efforts.at(word);
}

void write_files(const Context& context, const Assessment& assessment, bool is_test) {
  if (is_test) {
    std::cout << "\nOn the test data. " << assessment.report();
  }
  write_results(context.output(""), assessment,
                {.is_test = is_test, .clock = context.value("--time")});
  std::cout << "\nWrote " << context.output("index.html").string()
            << ", and the tables beside it\n";
}

void predict(const Context& context) {
  const AnyModel model = load_model<AnyModel>(context.value("--load"));
  const auto [outputs, inputs] = recorded_names(model);
  const std::vector<Trajectory> test = read_test(context, names_of(context, "--outputs", outputs),
                                                 names_of(context, "--inputs", inputs));
  for (const std::string& warning : model.warnings()) {
    std::cout << "From its training: " << warning << ".\n";
  }
  if (const double step = model.description().layout.time_step;
      step > 0 && !context.has("--time")) {
    std::cout << "Note: the rows are taken to be " << step << " apart. --time would check that.\n";
  }
  write_files(context, assess({model}, test, given_of(context, test)), true);
}

void train(const Context& context) {
  const Names outputs = names_of(context, "--outputs");
  const Names inputs = names_of(context, "--inputs");
  if (!context.has("FILE") || outputs.empty()) {
    throw std::invalid_argument(std::string("expected a file and --outputs, or --load\n\n") +
                                usage);
  }
  const std::vector<Trajectory> training = read_training(context, outputs, inputs);
  const std::vector<Trajectory> test =
      read_test(context, outputs, inputs);  // a bad file stops at once
  IdentifyOptions options{outputs, inputs, effort_of(context), 0, given_of(context, test)};
  options.seed = context.has("--seed") ? whole_number("--seed", context.value("--seed")) : 0;
  const Identification found = [&] {
    TerminalObserver terminal;
    options.observer = std::ref(terminal);
    return identify(training, options);
  }();
  save_model(context.output("model.json"), found.model);
  std::cout << found.report() << "Wrote " << context.output("model.json").string() << '\n';
  write_files(context, assess(found, test.empty() ? training : test, options.given), !test.empty());
}

}  // namespace

int main(int argc, char** argv) {
  return run(argc, argv, "identify",
             [](Context& context) {
               context.has_own_page = context.has_own_results = true;
               if (context.has("--help")) {
                 std::cout << usage;
               } else {
                 context.has("--load") ? predict(context) : train(context);
               }
             },
             {"FILE", "--outputs=", "--inputs=", "--time=", "--segment=", "--test=", "--given=",
              "--rows=", "--test-rows=", "--test-outputs=", "--test-inputs=", "--effort=",
              "--seed=", "--load=", "--help"});
}
