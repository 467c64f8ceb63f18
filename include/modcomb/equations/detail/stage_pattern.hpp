#pragma once

// Plans the sparse LU factorisation of a matrix with the pattern of a Jacobian and a full diagonal.
// The pivots lie on the diagonal, in the order that promises the least fill (Markowitz, 1957).

#include <algorithm>
#include <cstdint>
#include <modcomb/equations/jacobian.hpp>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

struct StagePattern {
  /// A state's row. Its entries have the positions from `begin` up to `end`, and lie in the order
  /// of elimination, so those of L come before the diagonal and those of U after it.
  struct Row {
    std::int32_t state;
    std::int32_t begin;
    std::int32_t diagonal;
    std::int32_t end;
  };

  StagePattern(Index states, const Jacobian& jacobian)
      : positions(Eigen::MatrixXi::Identity(states, states)), ranks(states) {
    for (const JacobianEntry& entry : jacobian) {
      positions(entry.row, entry.column) = 1;
    }
    const std::vector<std::int32_t> order = eliminate();
    for (const std::int32_t state : order) {
      ranks[state] = static_cast<std::int32_t>(rows.size());
      const auto begin = static_cast<std::int32_t>(columns.size());
      for (const std::int32_t column : order) {
        if (positions(state, column) != 0) {
          positions(state, column) = static_cast<int>(columns.size());
          columns.push_back(column);
        }
      }
      rows.push_back(
          {state, begin, positions(state, state), static_cast<std::int32_t>(columns.size())});
    }
  }

  Eigen::MatrixXi positions;          ///< of the entry in a state's row and column, if there is one
  std::vector<std::int32_t> ranks;    ///< of each state in `rows`
  std::vector<Row> rows;              ///< in the order of elimination
  std::vector<std::int32_t> columns;  ///< the state of the entry at each position

 private:
  /// Marks the fill in `positions`, and returns the order. Among equals, the state that depends on
  /// the fewest others goes first, so a chain of reactions has no U at all.
  std::vector<std::int32_t> eliminate() {
    Eigen::VectorXi in_row = positions.rowwise().sum();
    Eigen::VectorXi in_column = positions.colwise().sum();
    std::vector<std::int32_t> order(positions.rows());
    std::iota(order.begin(), order.end(), 0);
    for (auto next = order.begin(); next != order.end(); ++next) {
      std::iter_swap(next, std::ranges::min_element(next, order.end(), {}, [&](std::int32_t i) {
                       return std::pair((in_row(i) - 1) * (in_column(i) - 1), in_row(i));
                     }));
      for (auto j = next + 1; j != order.end(); ++j) {
        in_row(*j) -= positions(*j, *next);
        in_column(*j) -= positions(*next, *j);
        for (auto i = next + 1; positions(*next, *j) != 0 && i != order.end(); ++i) {
          if (positions(*i, *next) != 0 && std::exchange(positions(*i, *j), 1) == 0) {
            ++in_row(*i);
            ++in_column(*j);
          }
        }
      }
    }
    return order;
  }
};

}  // namespace modcomb::detail::symbolic
