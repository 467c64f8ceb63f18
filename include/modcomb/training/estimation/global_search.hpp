#pragma once

// Looks for the best of a likelihood's optima, by many descents. They run in rounds, and each
// depends only on its number and on the rounds before, so any number of threads or ranks gives one
// answer.

#include <algorithm>
#include <atomic>
#include <functional>
#include <modcomb/numerics/parallel.hpp>
#include <modcomb/training/estimation/local_search.hpp>
#include <thread>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

/// The processes that share a search. `broadcast` gives all of them the numbers of the rank `root`.
struct Ranks {
  int own = 0;
  int count = 1;
  std::function<void(Buffer& numbers, int root)> broadcast = [](Buffer& /*numbers*/, int /*root*/) {
  };
};

/// A search ends when hits^2 / starts reaches `evidence`, where the hits are the starts that have
/// found the best optimum. So the more seldom that is found, the more often it must be, up to
/// ten times the evidence.
struct SearchLimits {
  double evidence = 12;
  double least_work = 0;  ///< in the units of `Likelihood::work`
  double most_work = 0;
  std::uint64_t seed = 0;
};

/// Asks on the thread that has made it whether to stop, and tells the other threads.
class StopSignal {
 public:
  explicit StopSignal(std::function<bool()> ask) : ask_(std::move(ask)) {}

  bool operator()() {
    if (!is_set_ && std::this_thread::get_id() == owner_ && ask_()) {
      is_set_ = true;
    }
    return is_set_;
  }

  [[nodiscard]] bool is_set() const { return is_set_; }
  void set() { is_set_ = true; }

 private:
  std::function<bool()> ask_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::atomic<bool> is_set_ = false;
};

class GlobalSearch {
 public:
  /// The problem must outlive it.
  GlobalSearch(const Problem& problem, SearchLimits limits, Ranks ranks = {})
      : problem_(&problem), limits_(limits), ranks_(std::move(ranks)) {}

  /// `first_values` has a value for each parameter, and is tried first.
  void run(const Eigen::VectorXd& first_values, StopSignal& stop) {
    do {
      std::vector<StartResult> round(round_size());
      const Index first = std::ssize(costs);
      run_tasks(
          (std::ssize(round) - ranks_.own + ranks_.count - 1) / ranks_.count, [&](Index task) {
            const Index i = ranks_.own + task * ranks_.count;
            if (first + i == 0 || !stop()) {
              round[i] = LocalSearch(*problem_, known_, limits_.seed, first + i, std::ref(stop))
                             .run(first_values);
            }
            return InTurn([this, cost = round[i].estimate.cost] {
              least_cost = std::min(least_cost.load(), cost);
            });
          });
      share(round, stop);
      for (StartResult& result : round) {
        record(std::move(result));
      }
      std::erase_if(contenders, [&](const StartResult& one) {
        return one.estimate.cost > least_cost + 2 + cost_resolution(*problem_);
      });
      done = progress();
    } while (done < 1 && !stop.is_set());
  }

  /// The starts that have reached the best optimum from somewhere else.
  [[nodiscard]] Index hits() const {
    const double limit = least_cost + cost_resolution(*problem_);
    return std::ranges::count_if(contenders, [&](const StartResult& one) {
      return one.estimate.cost < limit && one.parent_cost >= limit;
    });
  }

  Buffer costs;                         ///< at which each start has ended
  std::vector<StartResult> contenders;  ///< the starts that have ended close to the best
  // These two may be read from any thread while it runs.
  std::atomic<double> least_cost = infinity;
  std::atomic<double> done = 0;  ///< a guess, from 0 to 1

 private:
  [[nodiscard]] Index round_size() const {
    return problem_->unknown_count() == 0 ? 1
                                          : std::clamp<Index>(std::ssize(costs) / 16 * 4, 4, 256);
  }

  [[nodiscard]] double progress() const {
    const auto starts = static_cast<double>(costs.size());
    if (problem_->unknown_count() == 0 ||
        (known_.leaders.empty() && starts > 200 * limits_.evidence)) {
      return 1;
    }
    const auto found = static_cast<double>(hits());
    const double evidence = found * std::max(found / starts, 0.1);
    return std::max(std::min(evidence / limits_.evidence, work_ / limits_.least_work),
                    std::min(starts / limits_.evidence, work_ / limits_.most_work));
  }

  void record(StartResult result) {
    const Estimate& found = result.estimate;
    if (found.unknowns.size() == 0 && result.work == 0) {
      return;  // it was stopped before it began
    }
    costs.push_back(found.cost);
    work_ += result.work;
    if (found.cost == infinity) {
      return;
    }
    std::vector<Estimate>& leaders = known_.leaders;
    const double resolution = cost_resolution(*problem_);
    if (leaders.empty() || found.cost < leaders[0].cost) {
      known_.steps = result.steps;
    }
    leaders.insert(std::ranges::upper_bound(leaders, found.cost, {}, &Estimate::cost), found);
    const auto are_alike = [&](const Estimate& a, const Estimate& b) {
      return b.cost - a.cost < 5 * resolution;
    };
    leaders.erase(std::unique(leaders.begin(), leaders.end(), are_alike), leaders.end());
    leaders.resize(std::min<std::size_t>(leaders.size(), 12));
    least_cost = leaders[0].cost;
    contenders.push_back(std::move(result));
  }

  /// Gives every rank the whole round, and the wish of any to stop.
  void share(std::vector<StartResult>& round, StopSignal& stop) const {
    for (int rank = 0; ranks_.count > 1 && rank < ranks_.count; ++rank) {
      Buffer numbers{stop.is_set() ? 1.0 : 0.0};
      for (Index i = rank; rank == ranks_.own && i < std::ssize(round); i += ranks_.count) {
        pack(round[i], numbers);
      }
      ranks_.broadcast(numbers, rank);
      const double* next = numbers.data();
      if (*next++ > 0) {
        stop.set();
      }
      for (Index i = rank; i < std::ssize(round); i += ranks_.count) {
        round[i] = unpack(next);
      }
    }
  }

  static void pack(const StartResult& result, Buffer& numbers) {
    const Estimate& estimate = result.estimate;
    for (const Eigen::VectorXd* const vector : {&estimate.unknowns, &estimate.cuts.gap_weights}) {
      numbers.push_back(static_cast<double>(vector->size()));
      numbers.insert(numbers.end(), vector->begin(), vector->end());
    }
    numbers.insert(numbers.end(),
                   {static_cast<double>(estimate.cuts.segment_rows), estimate.cost,
                    result.parent_cost, result.work, static_cast<double>(result.steps)});
  }

  static StartResult unpack(const double*& next) {
    StartResult result;
    Estimate& estimate = result.estimate;
    for (Eigen::VectorXd* const vector : {&estimate.unknowns, &estimate.cuts.gap_weights}) {
      *vector = Eigen::VectorXd::Map(next + 1, static_cast<Index>(*next));
      next += 1 + vector->size();
    }
    estimate.cuts.segment_rows = static_cast<Index>(*next++);
    estimate.cost = *next++;
    result.parent_cost = *next++;
    result.work = *next++;
    result.steps = static_cast<Index>(*next++);
    return result;
  }

  const Problem* problem_;
  SearchLimits limits_;
  Ranks ranks_;
  Knowledge known_;
  double work_ = 0;
};

}  // namespace modcomb::detail::estimation
