#include <fstream>
#include <sstream>
#include <vector>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

struct NistProblem {
  std::vector<double> certified;
  MatrixXd x;
  MatrixXd y;
};

NistProblem read_nist(const std::filesystem::path& path) {
  std::ifstream file(path);
  REQUIRE(file.is_open());
  NistProblem problem;
  std::vector<double> numbers;
  Index rows = 0;
  std::string line;
  for (int line_number = 1; std::getline(file, line); ++line_number) {
    std::istringstream cells(line);
    std::string label;
    double value = 0;
    if (line_number > 60) {
      const std::size_t before = numbers.size();
      while (cells >> value) {
        numbers.push_back(value);
      }
      rows += numbers.size() > before ? 1 : 0;
    } else if (cells >> label >> value && label == detail::text("B", problem.certified.size())) {
      problem.certified.push_back(value);
    }
  }
  REQUIRE(rows > 0);
  const MatrixXd table =
      Eigen::Map<MatrixXd>(numbers.data(), std::ssize(numbers) / rows, rows).transpose();
  problem.y = table.leftCols(1);
  problem.x = table.rightCols(table.cols() - 1);
  return problem;
}

TEST_CASE("least squares has the certified digits of the NIST problems") {
  const auto folder = data_file("nist");
  if (!folder) {
    return;
  }
  for (const auto& [name, digits] : {std::pair{"Filip", 6},
                                     {"Longley", 9},
                                     {"Norris", 11},
                                     {"Pontius", 11},
                                     {"Wampler1", 8},
                                     {"Wampler4", 7}}) {
    const NistProblem problem = read_nist(*folder / (std::string(name) + ".dat"));
    const auto count = std::ssize(problem.certified);
    LeastSquares model{Monomials{problem.x.cols() > 1 ? 1 : static_cast<int>(count) - 1}};
    model.fit(problem.x, problem.y);
    REQUIRE(model.rank() == count);
    for (Index i = 0; i < count; ++i) {
      INFO(name << ", B" << i);
      CHECK(std::abs(model.coefficients()(i, 0) / problem.certified[i] - 1) <
            std::pow(10, -digits));
    }
  }
}

TEST_CASE("zero, constant and repeated columns give finite coefficients and the rank") {
  const MatrixXd t = grid(500, 0, 1);
  MatrixXd x = MatrixXd::Zero(500, 5);
  x.col(1).setConstant(3);
  x.col(2).setConstant(7);
  x.col(3) = x.col(4) = t;
  LeastSquares model;
  model.fit(x, 42 + 4 * t.array());
  CHECK(model.rank() == 2);
  CHECK(gap(model.coefficients(), column({0, 7, 3, 2, 2})) < 1e-12);
  model.fit(0 * x, t);
  CHECK(model.rank() == 0);
  CHECK(model.equation() == "y = 0");
}

TEST_CASE("more features than samples give the shortest scaled coefficients") {
  const MatrixXd x = Random(1).normal(4, 30).colwise().normalized();
  const MatrixXd y = Random(2).normal(4, 2);
  LeastSquares model;
  model.fit(x, y);
  CHECK(model.rank() == 4);
  CHECK(gap(model.coefficients(), times(x.transpose(), solve(times(x, x.transpose()), y))) < 1e-12);
}

TEST_CASE("the rank in float does not fall with a million rows") {
  Eigen::MatrixXf x = Eigen::MatrixXf::Ones(1'000'000, 2);
  Eigen::MatrixXf y(x.rows(), 1);
  for (Index row = 0; row < x.rows(); ++row) {
    x(row, 1) = row % 2 == 0 ? 1.0625F : 0.9375F;
    y(row, 0) = row % 2 == 0 ? 5.1875F : 4.8125F;
  }
  LeastSquares<float> model;
  model.fit(x, y);
  CHECK(model.rank() == 2);
  CHECK(gap(model.coefficients().cast<double>(), column({2, 3})) < 1e-6);
}

TEST_CASE("the equation, the coefficients and predict agree on a small constant") {
  LeastSquares model{Monomials{1}};
  const MatrixXd x = grid(10, 0, 1);
  model.fit(x, 0.0004 + 2 * x.array());
  CHECK(model.equation({.inputs = {"x"}}) == "y = 0.0004 + 2 x");
  CHECK(std::abs(model.coefficients()(0, 0) - 0.0004) < 1e-15);
  CHECK(std::abs(model.predict(column({0}))(0, 0) - 0.0004) < 1e-15);
  model.fit(x, side_by_side(-1 - x.array() / 3, 1 + x.array()));
  CHECK(model.equation({.digits = 3}) == "y0 = -1 - 0.333 x0\ny1 = 1 + 1 x0");
  check_refused([&] { return model.equation({.inputs = {"a", "b"}}); }, {"2 names", "expected 1"});
}

TEST_CASE("ridge and weights solve their normal equations") {
  const MatrixXd x = Random(3).normal(300, 4);
  const MatrixXd y = Random(4).normal(300, 2);
  const VectorXd weights = grid(300, 0, 2);
  const MatrixXd weighted = x.transpose() * weights.asDiagonal();
  LeastSquares model{{.ridge = 7, .weights = weights}};
  model.fit(x, y);
  CHECK(gap(model.coefficients(),
            solve(times(weighted, x) + 7 * MatrixXd::Identity(4, 4), times(weighted, y))) < 1e-12);
  check_refused([&] { model.fit(x.topRows(9), y.topRows(9)); },
                {"300 sample weights", "9 samples"});
  check_refused([] { LeastSquares({.weights = column({1, -2})}); }, {"weight of row 1 is -2"});
  check_refused([] { LeastSquares({.ridge = -1}); }, {"options.ridge is -1"});
}

TEST_CASE("a feature that is not finite is reported with its row") {
  LeastSquares model{[](const MatrixXd& x) { return x.cwiseInverse(); }};
  const MatrixXd x = grid(601, -300, 300);
  check_refused([&] { model.fit(x, x); }, {"dictionary's output has infinity at row 300"});
}

}  // namespace
}  // namespace modcomb::testing
