#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/linalg/householder.hpp>
#include <modcomb/detail/parallel.hpp>

namespace modcomb::detail {

using BlockView = Eigen::Block<Eigen::MatrixXd>;

/// Writes the rows from `first_row` on into `block`. It is called from several threads.
using RowSource = std::function<void(Index first_row, BlockView block)>;

/// The R of a QR factorisation that takes its rows a block at a time.
class Triangle {
 public:
  explicit Triangle(Index columns) : Triangle(columns, columns) {}

  /// Keeps just the first `reduced` rows, which is all that a regression on so many columns reads.
  Triangle(Index columns, Index reduced) : columns_(columns), reduced_(reduced) {
    const Index padded = round_up(columns, householder::panel);
    triangle_.setZero(padded, padded);
  }

  /// Takes in rows `begin` to `end` of `source`.
  void add(Index begin, Index end, const RowSource& source) {
    Eigen::MatrixXd block;
    for (Index first = begin; first < end; first += block_rows) {
      const Index rows = std::min(block_rows, end - first);
      if (rows != block.rows()) {
        block.setZero(round_up(rows, householder::lanes), triangle_.cols());
      }
      source(first, block.topLeftCorner(rows, columns_));
      householder::fold(triangle_, block, reduced_);
    }
  }

  void merge(const Triangle& other) {
    add(0, reduced_, [&](Index first, BlockView block) {
      block = other.triangle_.block(first, 0, block.rows(), columns_);
    });
  }

  [[nodiscard]] Eigen::MatrixXd matrix() const {
    return triangle_.topLeftCorner(reduced_, columns_);
  }

 private:
  Index columns_;
  Index reduced_;
  Eigen::MatrixXd triangle_;
};

/// Q' * A for the `rows` x `columns` matrix A that `source` gives: min(rows, columns) rows with
/// the same inner products between columns. A tall A never exists whole. The split into stripes
/// depends on the shape alone, so any number of threads gives the same bits. Inner products
/// among the last `targets` columns are not needed, and not kept.
inline Eigen::MatrixXd compress_rows(Index rows, Index columns, const RowSource& source,
                                     Index targets = 0) {
  if (rows <= columns) {
    Eigen::MatrixXd whole(rows, columns);
    source(0, whole.topLeftCorner(rows, columns));
    return whole;
  }
  // Long enough that merging a stripe costs little beside factorising it.
  const Index stripe = block_rows * std::max<Index>(32, columns / 8);
  std::shared_ptr<Triangle> total;
  run_tasks((rows + stripe - 1) / stripe, [&](Index task) -> InTurn {
    auto part = std::make_shared<Triangle>(columns, columns - targets);
    part->add(task * stripe, std::min(rows, (task + 1) * stripe), source);
    return [&total, part] {
      if (total) {
        total->merge(*part);
      } else {
        total = part;
      }
    };
  });
  return total->matrix();
}

inline Eigen::MatrixXd compress_rows(const Eigen::MatrixXd& matrix) {
  return compress_rows(matrix.rows(), matrix.cols(), [&](Index first, BlockView block) {
    block = matrix.block(first, 0, block.rows(), block.cols());
  });
}

}  // namespace modcomb::detail
