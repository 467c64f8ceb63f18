#pragma once

// The command line and the results.csv and page that the examples share.

#include <algorithm>
#include <exception>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <locale>
#include <modcomb/io/page.hpp>
#include <set>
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
  /// `switches` are the flags without a value that this example takes.
  Context(std::span<char*> arguments, const std::string& title, const Row& switches) : page(title) {
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      const std::string flag = arguments[i];
      if (std::find(switches.begin(), switches.end(), flag) != switches.end()) {
        switches_.insert(flag);
      } else if (flag != "--data" && flag != "--output") {
        throw std::invalid_argument("unknown argument '" + flag + "'; see examples/run --help");
      } else if (++i == arguments.size()) {
        throw std::invalid_argument(flag + " needs a folder");
      } else {
        (flag == "--data" ? data_ : output_) = arguments[i];
      }
    }
    std::filesystem::create_directories(output_);
  }

  [[nodiscard]] bool has(const std::string& flag) const { return switches_.contains(flag); }

  [[nodiscard]] bool has_data() const { return !data_.empty(); }

  /// A file under --data.
  [[nodiscard]] std::filesystem::path data(const std::string& file) const {
    if (data_.empty() || !std::filesystem::is_regular_file(data_ / file)) {
      throw std::invalid_argument("pass --data DIR, where DIR holds " + file +
                                  "; docs/examples.md says where to get it");
    }
    return data_ / file;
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
    write("results.csv", results_);
    write("index.html", page.html());
  }

  void write(const std::string& name, const std::string& content) const {
    const std::filesystem::path path = output_ / name;
    std::ofstream file(path);
    if (!(file << content).flush()) {
      throw std::runtime_error("could not write " + path.string());
    }
    std::cout << "Wrote " << path.string() << '\n';
  }

  modcomb::Page page;

 private:
  std::set<std::string> switches_;
  std::filesystem::path data_;
  std::filesystem::path output_ = ".";
  std::string results_ = "name,value\n";
};

/// The body of an example's `main`.
inline int run(int argc, char** argv, const std::string& title,
               const std::function<void(Context&)>& body, const Row& switches = {}) {
  try {
    Context context({argv, static_cast<std::size_t>(argc)}, title, switches);
    body(context);
    context.save();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace example
