// Runs an example, and saves its results.

#include "example.hpp"

#include "command_line.hpp"
#include "output_folder.hpp"

namespace example {

int run(int argc, char** argv, const std::string& title, const std::function<void(Context&)>& body,
        const Row& switches) {
  Context context(title);
  std::string folder = ".";
  CLI::App app(title);
  app.option_defaults()->take_last();
  app.add_option("--data", context.data_folder, "The folder of the public data");
  app.add_option("--output", folder, "The folder for the results");
  for (const std::string& name : switches) {
    app.add_flag(name);
  }
  return parse_and_run(app, argc, argv, [&] {
    for (const CLI::Option* const given : app.parse_order()) {
      context.flags.insert(given->get_name());
    }
    OutputFolder output(folder.empty() ? "." : folder, {});
    output.check_writable();
    body(context);
    context.write("index.html", context.page.html());
    for (const auto& [name, content] : context.files) {
      write_bytes(output.draft() / name, content);
    }
    output.publish();
  });
}

}  // namespace example
