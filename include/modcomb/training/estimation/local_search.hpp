#pragma once

// One start of the global search: from random values, or from a good optimum with some values
// changed, down to an optimum.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/training/estimation/draws.hpp>
#include <modcomb/training/estimation/multiple_shooting.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

/// What the earlier starts have taught.
struct Knowledge {
  std::vector<Estimate> leaders;  ///< the best distinct optima, the best first
  Index steps = 0;                ///< the most that one run of the best needs
};

struct StartResult {
  Estimate estimate = {};
  double parent_cost = infinity;  ///< of the optimum that it began from, if any
  double work = 0;
  Index steps = 0;  ///< the most that one of its last runs has tried
};

/// The optimum of one recording's own parameters, from random values of them. `current` holds that
/// recording's unknowns and the shared ones, without cuts.
inline Estimate refit_recording(Likelihood& of_recording, Estimate current, Random& random,
                                const DescentLimits& limits) {
  Draws draw(random);
  for (Index i = 0; i < of_recording.segments().first_shared(); ++i) {
    current.unknowns(i) = draw(*of_recording.segments().parameters[i]);
  }
  Descent descent(of_recording, current);
  descent.hold_shared();
  descent.run(limits);
  return current;
}

class LocalSearch {
 public:
  static constexpr double rough = 1e-3;  // the tolerance of the integration, far from an optimum
  static constexpr double fine = 1e-5;

  /// The references must outlive it. The result depends only on them, `seed` and `number`.
  LocalSearch(const Problem& problem, const Knowledge& known, std::uint64_t seed, Index number,
              std::function<bool()> should_stop)
      : problem_(&problem),
        known_(&known),
        number_(number),
        random_(Random(seed).bits() ^ Random(number).bits()),
        likelihood_(problem, {}, {rough, spare_steps()}),
        limits_{.tolerance = cost_resolution(problem) * 0.1,
                .first_damping = 0.01,
                .cost_to_beat =
                    known.leaders.size() < places ? infinity : known.leaders[places - 1].cost,
                .should_stop = std::move(should_stop)} {}

  /// Start 0 begins at `first_values`, which has a value for each parameter.
  StartResult run(const Eigen::VectorXd& first_values) {
    Estimate& estimate = result_.estimate;
    if (number_ == 0) {
      estimate.unknowns = unknowns_from(*problem_, first_values);
    } else if (!known_->leaders.empty() && random_.uniform() < share_of_changes) {
      estimate.unknowns = changed_leader();
    } else {
      estimate.unknowns = best_of_draws();
    }
    if (const Index rows = segment_rows(); rows > 0) {
      result_.work += descend_in_segments(likelihood_, rows, limits_, estimate);
    } else {
      Descent(likelihood_, estimate).run(limits_);
    }
    if (estimate.cuts.segment_rows == 0 && problem_->recording_count() > 1 &&
        !problem_->own.empty()) {
      for (int round = 0; round < 3 && refit_worst_recordings(); ++round) {
        Descent(likelihood_, estimate).run(limits_);
      }
    }
    if (may_win()) {
      polish();
    }
    result_.work += likelihood_.work + 2e4;  // with that of setting it up
    return result_;
  }

 private:
  static constexpr std::size_t places = 8;  // a descent goes on while it may reach so many leaders
  static constexpr double share_of_changes = 0.4;  // of the starts, which change a leader

  /// One start in sixteen may take far more steps than the best so far, as the truth might.
  [[nodiscard]] Index spare_steps() const {
    const Index usual = 300 + 2 * known_->steps;
    return number_ % 16 == 0 || (number_ > 16 && known_->leaders.empty()) ? 50 * usual : usual;
  }

  /// A run is far cheaper than a descent, so a start is the best of up to 16 random points. Some
  /// take only a few, as the best optimum may lie where random points fit badly.
  Eigen::VectorXd best_of_draws() {
    const std::vector<Parameter>& parameters = problem_->equations->parameters;
    Estimate best;
    for (auto count = 1 + random_.bits() % 16; count > 0; --count) {
      Draws draw(random_);
      Eigen::VectorXd values(parameters.size());
      for (Index i = 0; i < values.size(); ++i) {
        values(i) = draw(parameters[i]);
      }
      Estimate drawn{unknowns_from(*problem_, values)};
      drawn.cost = likelihood_.evaluate(drawn.unknowns);
      best = drawn.cost <= best.cost ? drawn : best;
    }
    return best.unknowns;
  }

  /// Draws a few unknowns of a good optimum anew, and in half of the starts shakes all the others.
  Eigen::VectorXd changed_leader() {
    const double share = std::pow(random_.uniform(), 2);
    const Estimate& leader =
        known_->leaders[static_cast<Index>(share * static_cast<double>(known_->leaders.size()))];
    result_.parent_cost = leader.cost;
    Eigen::VectorXd unknowns = leader.unknowns(
        Segments(*problem_, leader.cuts.segment_rows, 0, problem_->recording_count()).uncut());
    const std::vector<const Parameter*>& parameters = likelihood_.segments().parameters;
    Draws draw(random_);
    for (Index i = random_.uniform() < 0.5 ? 0 : unknowns.size(); i < unknowns.size(); ++i) {
      unknowns(i) = draw.close_to(*parameters[i], unknowns(i));
    }
    for (auto count = 1 + random_.bits() % 3; count > 0; --count) {
      const auto i = static_cast<Index>(random_.bits() % parameters.size());
      unknowns(i) = draw(*parameters[i]);
    }
    return unknowns;
  }

  /// Where the recordings are long enough, every other start cuts them. Its segments have from 4
  /// measurements to a quarter of a recording, evenly on a logarithmic scale.
  Index segment_rows() {
    const symbolic::PreparedRecording& longest =
        *std::ranges::max_element(problem_->recordings, {}, &symbolic::PreparedRecording::rows);
    const auto rows = static_cast<double>(longest.rows());
    const double least = 4 * std::max(1.0, rows / static_cast<double>(longest.measurements.size()));
    if (number_ % 2 != 1 || rows < 6 * least || problem_->equations->states.empty()) {
      return 0;
    }
    return std::lround(least * std::pow(rows / 4 / least, std::pow(random_.uniform(), 2)));
  }

  /// Given the shared parameters, each recording is a problem of its own. Those that fit far worse
  /// than most get further starts. Returns whether that has helped.
  bool refit_worst_recordings() {
    Estimate& estimate = result_.estimate;
    if (likelihood_.evaluate(estimate.unknowns) == infinity) {
      return false;
    }
    Buffer misfits;
    for (const symbolic::PreparedRecording& recording : problem_->recordings) {
      misfits.push_back(likelihood_.misfit_of(std::ssize(misfits)) /
                        static_cast<double>(recording.measurements.size() + 1));
    }
    Buffer sorted = misfits;
    std::ranges::sort(sorted);
    bool has_helped = false;
    for (Index r = 0; r < problem_->recording_count(); ++r) {
      if (misfits[r] > 2 * sorted[(sorted.size() - 1) / 2]) {
        Likelihood one = likelihood_.of_recording(r);
        const Columns own = likelihood_.unknowns_of(r);
        const Estimate other = refit_recording(one, {estimate.unknowns(own)}, random_, limits_);
        if (other.cost < estimate.cost - limits_.tolerance) {
          estimate.unknowns(own) = other.unknowns;
          has_helped = true;
        }
        result_.work += one.work;
      }
    }
    return has_helped;
  }

  /// Whether it is close to the best, or so close to the data that the integration may be at fault.
  [[nodiscard]] bool may_win() const {
    const double best = known_->leaders.empty() ? infinity : known_->leaders[0].cost;
    return result_.estimate.cost < best + 3 + 100 * cost_resolution(*problem_) ||
           (result_.estimate.cost < best + static_cast<double>(problem_->count) &&
            likelihood_.least_relative_noise() < 3 * rough);
  }

  /// A rough integration misleads a descent near its end, so one that may win goes on with a fine
  /// one.
  void polish() {
    Estimate& estimate = result_.estimate;
    Likelihood likelihood(*problem_, estimate.cuts, likelihood_.accuracy);
    if (likelihood.evaluate(estimate.unknowns) == infinity) {
      return;
    }
    for (const symbolic::Run& run : likelihood.runs()) {
      result_.steps = std::max(result_.steps, run.tries - run.rows_done);
    }
    likelihood.accuracy = {fine, 10 * likelihood_.accuracy.spare_steps, likelihood.spans()};
    likelihood.resolution = rough;  // so that its cost compares with the others
    limits_.first_damping = 1e-6;
    limits_.cost_to_beat = known_->leaders.empty() ? infinity : known_->leaders[0].cost + 3;
    descend_joined(likelihood, limits_, estimate);
    result_.work += likelihood.work;
  }

  const Problem* problem_;
  const Knowledge* known_;
  Index number_;
  Random random_;
  Likelihood likelihood_;  // without cuts
  DescentLimits limits_;
  StartResult result_;
};

}  // namespace modcomb::detail::estimation
