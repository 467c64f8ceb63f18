#pragma once

// What the examples share: their results.csv, their page, and the body of `main`.

#include <algorithm>
#include <exception>
#include <filesystem>
#include <functional>
#include <iostream>
#include <locale>
#include <map>
#include <modcomb/io/page.hpp>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "command_line.hpp"
#include "output_folder.hpp"

namespace example {

inline std::string format(double value, int digits = 3) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(digits);
  out << value;
  return out.str();
}

/// A free run's error. One that has blown up need not have overflowed yet.
inline std::string format_error(double value) { return value < 1e3 ? format(value) : "diverges"; }

class Context : public CommandLine {
 public:
  Context(std::span<char*> arguments, const std::string& title, const Row& flags)
      : CommandLine(arguments, flags),
        page(title),
        output(value("--output").empty() ? "." : value("--output"), input_files()) {}

  /// A file under --data.
  [[nodiscard]] std::filesystem::path data(const std::string& file) const {
    std::filesystem::path path = std::filesystem::path(value("--data")) / file;
    if (!has("--data") || !std::filesystem::is_regular_file(path)) {
      throw std::invalid_argument("pass --data DIR, where DIR holds " + file +
                                  "; docs/examples.md says where to get it");
    }
    return path;
  }

  /// Adds a line to results.csv, and returns the value.
  double record(const std::string& name, double value) {
    results_ += name + "," + format(value, 12) + "\n";
    return value;
  }

  /// Prints rows in aligned columns; the first is the heading.
  void table(const std::string& title, const std::vector<Row>& rows) {
    page.heading(title);
    page.table(rows);
    std::vector<std::size_t> widths(rows.front().size());
    for (const Row& row : rows) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        widths[i] = std::max(widths[i], row[i].size());
      }
    }
    std::cout << '\n' << title << "\n\n";
    for (const Row& row : rows) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        const std::size_t gap = i + 1 < row.size() ? widths[i] - row[i].size() : 0;
        std::cout << "  " << row[i] << std::string(gap, ' ');
      }
      std::cout << '\n';
    }
    std::cout << '\n';
  }

  /// Prints text, and puts it on the page.
  void say(const std::string& words) {
    std::cout << words << '\n';
    page.preformatted(words);
  }

  /// Adds a file to the results.
  void write(const std::string& name, const std::string& content) { files_[name] = content; }

  void save() {
    if (!has_own_results) {
      write("results.csv", results_);
    }
    if (!has_own_page) {
      write("index.html", page.html());
    }
    for (const auto& [name, content] : files_) {
      write_bytes(output.draft() / name, content);
    }
    output.publish();
  }

  modcomb::Page page;
  OutputFolder output;
  bool has_own_page = false;     ///< the example writes index.html itself
  bool has_own_results = false;  ///< and results.csv

 private:
  [[nodiscard]] std::vector<fs::path> input_files() const {
    std::vector<fs::path> files;
    for (const char* const flag : {"FILE", "--test", "--load"}) {
      std::ranges::copy(values(flag), std::back_inserter(files));
    }
    return files;
  }

  std::map<std::string, std::string> files_;
  std::string results_ = "name,value\n";
};

/// The body of an example's `main`.
inline int run(int argc, char** argv, const std::string& title,
               const std::function<void(Context&)>& body, const Row& flags = {}) {
#ifdef SIGPIPE
  const IgnoredSignal broken_pipe(SIGPIPE);  // a reader such as `head` must not cost the results
#endif
  try {
    Context context({argv, static_cast<std::size_t>(argc)}, title, flags);
    if (std::ranges::count(flags, "FILE") == 0) {  // the others may only list a file's columns
      context.output.check_writable();
    }
    body(context);
    context.save();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace example
