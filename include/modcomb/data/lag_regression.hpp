#pragma once

// Small regressions of a column on earlier rows of some columns, with which recordings are
// examined.

#include <algorithm>
#include <cmath>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <numeric>
#include <vector>

namespace modcomb::detail {

/// A column of a recording, so many rows earlier. Before its first row it holds its first value.
struct Lagged {
  [[nodiscard]] double at(const Trajectory& recording, Index row) const {
    return (is_input ? recording.inputs : recording.states)(std::max<Index>(row - lag, 0), column);
  }

  bool is_input = false;
  Index column = 0;
  Index lag = 0;
};

/// Adds the lags from `first` to `last` of so many columns.
inline void add_lags(std::vector<Lagged>& terms, bool is_input, Index columns, Index first,
                     Index last) {
  for (Index column = 0; column < columns; ++column) {
    for (Index lag = first; lag <= last; ++lag) {
      terms.push_back({is_input, column, lag});
    }
  }
}

/// A column of ones, and one for each term, on all but the first `skipped` rows of each recording.
inline Eigen::MatrixXd lag_table(const std::vector<Trajectory>& recordings,
                                 const std::vector<Lagged>& terms, Index skipped) {
  Index rows = 0;
  for (const Trajectory& recording : recordings) {
    rows += std::max<Index>(recording.states.rows() - skipped, 0);
  }
  Eigen::MatrixXd table = Eigen::MatrixXd::Ones(rows, 1 + std::ssize(terms));
  for (Index i = 0; i < std::ssize(terms); ++i) {
    double* value = column_data(table, 1 + i);
    for (const Trajectory& recording : recordings) {
      for (Index row = skipped; row < recording.states.rows(); ++row) {
        *value++ = terms[i].at(recording, row);
      }
    }
  }
  return table;
}

/// What a constant and the `terms` leave unexplained of `target`, as a standard deviation. It is
/// infinite if the rows are too few to tell.
inline double unexplained(const std::vector<Trajectory>& recordings, std::vector<Lagged> terms,
                          Lagged target, Index skipped) {
  terms.push_back(target);
  const Eigen::MatrixXd table = lag_table(recordings, terms, skipped);
  const Index count = table.cols() - 1;
  if (table.rows() < 3 * count) {
    return infinity;
  }
  const Eigen::MatrixXd rows = compress_rows(table);
  const Eigen::MatrixXd wanted = rows.middleCols(count, 1);
  const ColumnSpace space(rows.leftCols(count), epsilon_of<double>);
  return (wanted - space.project(wanted)).norm() /
         std::sqrt(static_cast<double>(table.rows() - count));
}

/// The median error of a fit to the two thirds of the rows that fit best, so that rare jumps do
/// not count (least trimmed squares; Rousseeuw and Van Driessen, 2006).
inline double mostly_unexplained(const std::vector<Trajectory>& recordings,
                                 const std::vector<Lagged>& terms, Lagged target, Index skipped) {
  const Eigen::MatrixXd table = lag_table(recordings, terms, skipped);
  const Eigen::VectorXd wanted = lag_table(recordings, {target}, skipped).col(1);
  const Index kept = 2 * table.rows() / 3;
  if (kept < 10 * table.cols()) {
    return infinity;
  }
  Columns ranks(table.rows());
  std::iota(ranks.begin(), ranks.end(), 0);
  // It starts from the calmest rows, since a fit to all would be drawn to the steps.
  Eigen::VectorXd errors = Eigen::VectorXd::Zero(table.rows());
  for (Index i = 1; i < table.rows(); ++i) {
    errors(i) = std::abs(wanted(i) - wanted(i - 1)) + (table.row(i) - table.row(i - 1)).norm();
  }
  for (int round = 0; round < 8; ++round) {
    std::ranges::stable_sort(ranks, nan_last, [&](Index row) { return errors(row); });
    Gram gram(table.cols() + 1);
    for (Index i = 0; i < kept; ++i) {
      double* const row = gram.next();
      for (Index j = 0; j < table.cols(); ++j) {
        row[j] = table(ranks[i], j);
      }
      row[table.cols()] = wanted(ranks[i]);
    }
    errors =
        (wanted - matrix_product(table, regression_from(gram.matrix(), table.cols()))).cwiseAbs();
  }
  std::nth_element(errors.data(), errors.data() + kept / 2, errors.data() + errors.size());
  return errors(kept / 2);
}

}  // namespace modcomb::detail
