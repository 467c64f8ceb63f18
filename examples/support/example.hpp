#pragma once

// The command line and the results.csv that the examples share.

#include <algorithm>
#include <exception>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <locale>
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
inline std::string format_error(double value) { return value < 1e6 ? format(value) : "diverges"; }

using Row = std::vector<std::string>;

class Context {
 public:
  explicit Context(std::span<char*> arguments) {
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      const std::string flag = arguments[i];
      if (flag != "--data" && flag != "--output") {
        throw std::invalid_argument("unknown argument '" + flag + "'; expected --data or --output");
      }
      if (++i == arguments.size()) {
        throw std::invalid_argument(flag + " needs a folder");
      }
      (flag == "--data" ? data_ : output_) = arguments[i];
    }
    std::filesystem::create_directories(output_);
  }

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
    std::vector<std::size_t> widths(rows.front().size());
    for (const Row& row : rows) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        widths[i] = std::max(widths[i], row[i].size());
      }
    }
    *out_ << '\n' << title << "\n\n";
    for (const Row& row : rows) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        const std::size_t gap = i + 1 < row.size() ? widths[i] - row[i].size() : 0;
        *out_ << "  " << row[i] << std::string(gap, ' ');
      }
      *out_ << '\n';
    }
    *out_ << '\n';
  }

  void save() const { write("results.csv", results_); }

 private:
  void write(const std::string& name, const std::string& content) const {
    const std::filesystem::path path = output_ / name;
    std::ofstream file(path);
    if (!(file << content).flush()) {
      throw std::runtime_error("could not write " + path.string());
    }
    *out_ << "Wrote " << path.string() << '\n';
  }

  std::ostream* out_ = &std::cout;
  std::filesystem::path data_;
  std::filesystem::path output_ = ".";
  std::string results_ = "name,value\n";
};

/// The body of an example's `main`.
inline int run(int argc, char** argv, const std::function<void(Context&)>& body) {
  try {
    Context context({argv, static_cast<std::size_t>(argc)});
    body(context);
    context.save();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace example
