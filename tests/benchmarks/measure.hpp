#pragma once

// Each benchmark program reads raw arrays from files, and prints lines of "name value...". One that
// repeats its work takes the repeats as its first argument and prints every time, so that
// harness.py can hold all sides of a comparison to the same number.

#include <Eigen/Core>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <limits>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace benchmark {

/// Doubles, column by column.
inline Eigen::MatrixXd read_array(const std::string& path, Eigen::Index columns) {
  const auto bytes = static_cast<Eigen::Index>(std::filesystem::file_size(path));
  Eigen::MatrixXd array(bytes / columns / Eigen::Index{sizeof(double)}, columns);
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(array.data()),
                 array.size() * Eigen::Index{sizeof(double)})) {
    throw std::runtime_error("could not read " + path);
  }
  return array;
}

/// The time of one run.
inline double seconds(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// The times of so many runs, with no warm-up. `prepare` comes before each, and is not timed.
inline Eigen::VectorXd times(int repeats, const std::function<void()>& work,
                             const std::function<void()>& prepare = {}) {
  Eigen::VectorXd all(repeats);
  for (double& time : all) {
    if (prepare) {
      prepare();
    }
    time = seconds(work);
  }
  return all;
}

/// Of this process alone: getrusage would also count the one that started it.
inline double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kibibytes = 0; word == "VmHWM:" && status >> kibibytes) {
      return kibibytes * 1024 / 1e6;
    }
  }
  return std::numeric_limits<double>::quiet_NaN();
}

inline void print(const std::string& name, const Eigen::MatrixXd& values) {
  std::cout << name;
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    std::cout << ' ' << values(i);
  }
  std::cout << '\n';
}

inline void print(const std::string& name, double value) {
  std::cout << name << ' ' << value << '\n';
}

using Arguments = std::vector<std::string>;
using Program = std::function<void(const Arguments&)>;

/// The programs of this binary, by name.
inline std::map<std::string, Program>& programs() {
  static std::map<std::string, Program> all;
  return all;
}

/// A constant of this type adds a program to the binary.
struct Registration {
  Registration(const std::string& name, const Program& program) { programs()[name] = program; }
};

}  // namespace benchmark
