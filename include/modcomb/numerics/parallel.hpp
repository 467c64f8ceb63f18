#pragma once

// Loops over tasks and over blocks of rows, on threads where OpenMP is on. Their results do not
// depend on the number of threads.

#include <algorithm>
#include <concepts>
#include <exception>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <utility>

#ifdef _OPENMP
#include <map>
#include <mutex>
#endif

namespace modcomb::detail {

/// Rows whose features are held at one time: few enough to stay in the cache.
inline constexpr Index block_rows = 256;

/// What is left of a task, to be done in turn.
using InTurn = std::function<void()>;

#ifdef _OPENMP
/// Does what tasks have left in their order, without making an early finisher wait for its turn.
class Turns {
 public:
  void hand_in(Index task, InTurn rest) {
    const std::scoped_lock lock(mutex_);
    waiting_.emplace(task, std::move(rest));
    while (const auto next = waiting_.extract(done_)) {
      ++done_;
      try {
        if (next.mapped() && !first_error_) {
          next.mapped()();
        }
      } catch (...) {
        first_error_ = std::current_exception();
      }
    }
  }

  void rethrow() const {
    if (first_error_) {
      std::rethrow_exception(first_error_);
    }
  }

 private:
  std::mutex mutex_;
  std::map<Index, InTurn> waiting_;
  Index done_ = 0;
  std::exception_ptr first_error_;
};
#endif

/// Refers to a callable for the length of a call. It compiles far faster than `std::function`.
template <class Result, class... Arguments>
class Callback {
 public:
  template <std::invocable<Arguments...> F>
  Callback(const F& function)  // NOLINT(google-explicit-constructor): it stands in for any callable
      : function_(&function), call_([](const void* held, Arguments... arguments) -> Result {
          return (*static_cast<const F*>(held))(arguments...);
        }) {}

  Result operator()(Arguments... arguments) const { return call_(function_, arguments...); }

 private:
  const void* function_;
  Result (*call_)(const void*, Arguments...);
};

/// Runs tasks 0 to count - 1, on threads where OpenMP is on. What they return runs one at a time
/// in the tasks' order, so neither results nor errors depend on the number of threads.
inline void run_tasks(Index count, Callback<InTurn, Index> task) {
#ifdef _OPENMP
  if (count > 1) {
    Turns turns;
#pragma omp parallel for schedule(monotonic : dynamic)
    for (Index i = 0; i < count; ++i) {
      InTurn rest;
      try {
        rest = task(i);
      } catch (...) {
        rest = [error = std::current_exception()] { std::rethrow_exception(error); };
      }
      turns.hand_in(i, std::move(rest));
    }
    turns.rethrow();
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
inline void for_each_block(Index rows, Callback<void, Index, Index> visit) {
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
