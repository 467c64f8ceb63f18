#pragma once

// The command line and the results.csv and page that the examples share.

#include <algorithm>
#include <exception>
#include <filesystem>
#include <fstream>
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

using Row = std::vector<std::string>;

class Context {
 public:
  /// `flags` are those that this example takes. One that ends in "=" has a value, and "FILE" stands
  /// for arguments without a flag.
  Context(std::span<char*> arguments, const std::string& title, Row flags) : page(title) {
    flags.insert(flags.end(), {"--data=", "--output="});
    const auto takes = [&](const std::string& flag) {
      return std::find(flags.begin(), flags.end(), flag) != flags.end();
    };
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      const std::string flag = arguments[i];
      if (!flag.starts_with("--") && takes("FILE")) {
        given_["FILE"].push_back(flag);
      } else if (takes(flag + "=")) {
        if (++i == arguments.size()) {
          throw std::invalid_argument(flag + " needs a value");
        }
        given_[flag].emplace_back(arguments[i]);
      } else if (takes(flag) && !flag.ends_with('=')) {
        given_[flag].emplace_back();
      } else {
        throw std::invalid_argument("unknown argument '" + flag + "'; see --help");
      }
    }
    std::filesystem::create_directories(output(""));
  }

  /// All that a flag was given.
  [[nodiscard]] Row values(const std::string& flag) const {
    return has(flag) ? given_.at(flag) : Row{};
  }

  /// The last of those; empty if there is none.
  [[nodiscard]] std::string value(const std::string& flag) const {
    return has(flag) ? given_.at(flag).back() : "";
  }

  [[nodiscard]] std::filesystem::path output(const std::string& name) const {
    return std::filesystem::path(has("--output") ? value("--output") : ".") / name;
  }

  [[nodiscard]] bool has(const std::string& flag) const { return given_.contains(flag); }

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

  void save() const {
    if (!has_own_results) {
      write("results.csv", results_);
    }
    if (!has_own_page) {
      write("index.html", page.html());
    }
  }

  void write(const std::string& name, const std::string& content) const {
    const std::filesystem::path path = output(name);
    std::ofstream file(path);
    if (!(file << content).flush()) {
      throw std::runtime_error("could not write " + path.string());
    }
    std::cout << "Wrote " << path.string() << '\n';
  }

  modcomb::Page page;
  bool has_own_page = false;            ///< the example writes index.html itself
  bool has_own_results = false;         ///< and results.csv
  bool names_numbered_columns = false;  ///< a column that is chosen by number keeps its header

 private:
  std::map<std::string, Row> given_;
  std::string results_ = "name,value\n";
};

/// The body of an example's `main`.
inline int run(int argc, char** argv, const std::string& title,
               const std::function<void(Context&)>& body, const Row& flags = {}) {
  try {
    Context context({argv, static_cast<std::size_t>(argc)}, title, flags);
    body(context);
    context.save();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace example
