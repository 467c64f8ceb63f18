#pragma once

// What the examples share: their flags, their results.csv and their page.

#include <filesystem>
#include <functional>
#include <iostream>
#include <map>
#include <modcomb/io/page.hpp>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "printing.hpp"

namespace example {

struct Context {
  explicit Context(const std::string& title) : page(title) {}

  [[nodiscard]] bool has(const std::string& flag) const { return flags.contains(flag); }

  /// A file under --data.
  [[nodiscard]] std::filesystem::path data(const std::string& file) const {
    std::filesystem::path path = std::filesystem::path(data_folder) / file;
    if (!has("--data") || !std::filesystem::is_regular_file(path)) {
      throw std::invalid_argument("pass --data DIR, where DIR holds " + file +
                                  "; docs/examples.md says where to get it");
    }
    return path;
  }

  /// Adds a line to results.csv, and returns the value.
  double record(const std::string& name, double value) {
    files["results.csv"] += name + "," + format(value, 12) + "\n";
    return value;
  }

  /// Prints a table, and puts it on the page. The first row is the heading.
  void table(const std::string& title, const std::vector<Row>& rows) {
    print_table(title, rows);
    page.heading(title);
    page.table(rows);
  }

  /// Prints text, and puts it on the page.
  void say(const std::string& words) {
    std::cout << words << '\n';
    page.preformatted(words);
  }

  /// Adds a file to the results.
  void write(const std::string& name, const std::string& content) { files[name] = content; }

  modcomb::Page page;
  std::set<std::string> flags;  ///< those that were given
  std::string data_folder;
  std::map<std::string, std::string> files{{"results.csv", "name,value\n"}};
};

/// An example's `main`. It takes --data, --output and the `switches`, which have no value.
int run(int argc, char** argv, const std::string& title, const std::function<void(Context&)>& body,
        const Row& switches = {});

}  // namespace example
