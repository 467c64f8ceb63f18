#pragma once

// Two cascaded tanks (Schoukens, Mattsson, Wigren and Noel). A pump u fills the upper one, whose
// level x no sensor sees. It drains, and overflows, into the lower one, whose level is y.

#include <cmath>
#include <modcomb/io/csv.hpp>
#include <modcomb/modcomb.hpp>

namespace measured::tanks {

using namespace modcomb;

inline constexpr Index given = 50;
inline constexpr double brim = 10;

/// `part` is "Est" for training and "Val" for the test.
inline Trajectory read(const std::filesystem::path& file, const std::string& part) {
  const CsvTable table = read_csv(file);
  return {table.column("y" + part), table.column("u" + part)};
}

inline Layout layout() {
  return {.states = {"y", "x"},
          .inputs = {"u"},
          .target = Target::rate,
          .time_step = 4,
          .limits = {{0, brim}, {0, brim}},
          .hidden = {5}};
}

/// Torricelli's law for both tanks, without the overflow.
inline auto physics() {
  const auto rates = [](const Eigen::VectorXd& at, const Eigen::VectorXd& k) {
    const double y = at(0);
    const double x = at(1);
    const double u = at(2);
    return Eigen::Vector2d{k(1) * std::sqrt(x) - k(2) * std::sqrt(y),
                           k(3) * u - k(0) * std::sqrt(x)};
  };
  return Physics{rates,
                 {{"k1", 0.05, 0, 1}, {"k2", 0.05, 0, 1}, {"k3", 0.05, 0, 1}, {"k4", 0.04, 0, 1}}};
}

/// Terms that act only while the upper tank is full.
struct Overflow {
  static double full(double x) { return 1 / (1 + std::exp((0.98 * brim - x) / (0.01 * brim))); }
  Eigen::MatrixXd operator()(const Eigen::MatrixXd& at) const {
    Eigen::MatrixXd terms = at.col(1).unaryExpr(&full).replicate(1, 2);
    terms.col(1).array() *= at.col(2).array();
    return terms;
  }
  static void evaluate(std::span<const double> at, std::span<double> terms) {
    terms[0] = full(at[1]);
    terms[1] = terms[0] * at[2];
  }
  static Names names(const Names& /*inputs*/) { return {"full", "full u"}; }
};

/// Of 1, y, x, u and the overflow, the lower tank gets all, and the upper one these.
inline LeastSquares<> learned(const Columns& upper = {0, 2}) {
  return LeastSquares{concatenate(Monomials{1}, Overflow{}),
                      {.terms = {{0, 1, 2, 3, 4, 5}, upper}}};
}

/// The refinement goes on from this fit, so it need not be tight.
inline auto combination() {
  return DynamicalModel{
      AcceleratedCombiner{physics(), learned(), {.tolerance = 1e-4, .max_iterations = 30}},
      layout()};
}

inline RefineOptions refinement() { return {.horizons = {64, 256, 1024}, .given = given}; }

}  // namespace measured::tanks
