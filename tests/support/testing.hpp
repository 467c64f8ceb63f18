#pragma once

#include <cstdlib>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <iostream>
#include <modcomb/modcomb.hpp>
#include <modcomb/numerics/random.hpp>
#include <numbers>
#include <optional>
#include <string>

#include "support/catch.hpp"

namespace modcomb::testing {

using detail::Random;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double pi = std::numbers::pi;

/// a * b, without the compile time of Eigen's blocked product.
MatrixXd times(const MatrixXd& a, const MatrixXd& b);
MatrixXd side_by_side(const MatrixXd& left, const MatrixXd& right);
MatrixXd column(std::initializer_list<double> values);
MatrixXd grid(Index count, double lower, double upper);

/// |a - b| / |b|, or |a| where b is zero; infinite if the shapes differ.
double gap(const MatrixXd& a, const MatrixXd& b);

// Independent answers, from Eigen's own decompositions.
MatrixXd solve(const MatrixXd& a, const MatrixXd& b);
MatrixXd project(const MatrixXd& a, const MatrixXd& b);
MatrixXd orthonormal(const MatrixXd& a);

bool mentions(const std::string& text, std::initializer_list<const char*> pieces);

/// Checks that `action` throws a std::invalid_argument whose message has all the pieces.
void check_refused(const std::function<void()>& action, std::initializer_list<const char*> pieces);

/// A file in a folder of its own, which goes with this object.
class ScratchFile {
 public:
  explicit ScratchFile(const std::string& name);
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile();

  [[nodiscard]] std::string read() const;
  void write(const std::string& bytes) const;

  std::filesystem::path path;
};

/// A file under MODCOMB_DATA_DIR. Without that variable, marks the test as skipped.
std::optional<std::filesystem::path> data_file(const std::string& name);

}  // namespace modcomb::testing
