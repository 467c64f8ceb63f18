#pragma once

// An independent answer for the controller: a primal-dual interior-point method in long double
// (Nocedal and Wright, Numerical Optimization, section 16.6). It shares nothing with the library.

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/testing.hpp"

namespace modcomb::testing {

/// Minimises the sum of squares of some affine functions, where others are at most 0. Each is a
/// vector of slopes, and then a constant.
struct QuadraticProgram {
  [[nodiscard]] double cost(const VectorXd& x) const {
    double sum = 0;
    for (const VectorXd& term : terms) {
      sum += std::pow(term.head(x.size()).dot(x) + term(x.size()), 2);
    }
    return sum;
  }

  [[nodiscard]] VectorXd solution() const {
    const std::size_t n = terms[0].size() - 1;
    Wide x(n);
    Wide slacks(limits.size(), 1);
    Wide prices = slacks;
    for (int iteration = 0; iteration < 150; ++iteration) {
      long double barrier = 0;
      for (std::size_t i = 0; i < limits.size(); ++i) {
        barrier += 0.2L * slacks[i] * prices[i] / static_cast<long double>(limits.size());
      }
      if (iteration > 0 && barrier < 1e-15L) {
        break;
      }
      advance(x, slacks, prices, barrier);
    }
    VectorXd result(n);
    std::copy(x.begin(), x.end(), result.data());
    return result;
  }

  std::vector<VectorXd> terms;
  std::vector<VectorXd> limits;

 private:
  using Wide = std::vector<long double>;

  static long double value(const VectorXd& function, const Wide& x, long double constant = 1) {
    long double sum = constant * function.data()[x.size()];
    for (std::size_t i = 0; i < x.size(); ++i) {
      sum += function.data()[i] * x[i];
    }
    return sum;
  }

  /// Gauss-Jordan elimination of a positive definite matrix with one more column.
  static Wide solve_rows(std::vector<Wide> rows) {
    Wide x;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t other = 0; other < rows.size(); ++other) {
        const long double factor = other == i ? 0 : rows[other][i] / rows[i][i];
        for (std::size_t j = i; j <= rows.size(); ++j) {
          rows[other][j] -= factor * rows[i][j];
        }
      }
    }
    x.reserve(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      x.push_back(rows[i].back() / rows[i][i]);
    }
    return x;
  }

  void advance(Wide& x, Wide& slacks, Wide& prices, long double barrier) const {
    std::vector<Wide> rows(x.size(), Wide(x.size() + 1));
    const auto add = [&](const VectorXd& function, long double curvature, long double pull) {
      const double* const slopes = function.data();
      for (std::size_t i = 0; i < x.size(); ++i) {
        for (std::size_t j = 0; slopes[i] != 0 && j < x.size(); ++j) {
          rows[i][j] += curvature * slopes[i] * slopes[j];
        }
        rows[i].back() -= pull * slopes[i];
      }
    };
    for (const VectorXd& term : terms) {
      add(term, 2, 2 * value(term, x));
    }
    for (std::size_t i = 0; i < limits.size(); ++i) {
      add(limits[i], prices[i] / slacks[i],
          (barrier + prices[i] * (value(limits[i], x) + slacks[i])) / slacks[i]);
    }
    for (std::size_t i = 0; i < x.size(); ++i) {
      rows[i][i] += 1e-17L * rows[i][i] + 1e-30L;  // for a cost with many optima
    }
    const Wide step = solve_rows(rows);
    Wide slack_steps = slacks;
    Wide price_steps = slacks;
    long double share = 1;
    for (std::size_t i = 0; i < limits.size(); ++i) {
      slack_steps[i] = -value(limits[i], x) - slacks[i] - value(limits[i], step, 0);
      price_steps[i] = (barrier - prices[i] * (slacks[i] + slack_steps[i])) / slacks[i];
      share = std::min(share, 0.99L / std::max({0.99L, -slack_steps[i] / slacks[i],
                                                -price_steps[i] / prices[i]}));
    }
    for (std::size_t i = 0; i < x.size(); ++i) {
      x[i] += share * step[i];
    }
    for (std::size_t i = 0; i < limits.size(); ++i) {
      slacks[i] += share * slack_steps[i];
      prices[i] += share * price_steps[i];
    }
  }
};

}  // namespace modcomb::testing
