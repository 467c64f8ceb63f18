#pragma once

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <functional>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

/// Rows whose features are held at one time: few enough to stay in the cache.
inline constexpr Index block_rows = 256;

/// glibc hands freed memory back to the system until it has seen one large block freed. Without
/// this, the temporaries of every block of features would be faulted in afresh, at half the speed.
inline void keep_temporaries_mapped() {
  [[maybe_unused]] static const bool done = [] {
    void* volatile untouched = std::malloc(std::size_t{16} << 20U);
    std::free(untouched);
    return true;
  }();
}

/// What is left of a task for the thread that ran it to do in turn.
using InTurn = std::function<void()>;

/// Runs tasks 0 to count - 1, on threads where OpenMP is on. What they return runs one at a time
/// in the tasks' order, so neither results nor errors depend on the number of threads.
inline void run_tasks(Index count, const std::function<InTurn(Index)>& task) {
  if (count > 1) {
    keep_temporaries_mapped();
  }
#ifdef _OPENMP
  if (count > 1) {
    std::exception_ptr first_error;
#pragma omp parallel for ordered schedule(dynamic)
    for (Index i = 0; i < count; ++i) {
      InTurn in_turn;
      try {
        in_turn = task(i);
      } catch (...) {
        in_turn = [error = std::current_exception()] { std::rethrow_exception(error); };
      }
#pragma omp ordered
      if (in_turn && !first_error) {
        try {
          in_turn();
        } catch (...) {
          first_error = std::current_exception();
        }
      }
    }
    if (first_error) {
      std::rethrow_exception(first_error);
    }
    return;
  }
#endif
  for (Index i = 0; i < count; ++i) {
    if (const InTurn in_turn = task(i)) {
      in_turn();
    }
  }
}

/// Calls `visit(first_row, row_count)` on blocks that cover the rows, from several threads.
inline void for_each_block(Index rows, const std::function<void(Index, Index)>& visit) {
  constexpr Index task_rows = 16 * block_rows;
  run_tasks((rows + task_rows - 1) / task_rows, [&](Index task) {
    const Index end = std::min(rows, (task + 1) * task_rows);
    for (Index first = task * task_rows; first < end; first += block_rows) {
      visit(first, std::min(block_rows, end - first));
    }
    return InTurn{};
  });
}

}  // namespace modcomb::detail
