#pragma once

// A descent for long, oscillating or unstable recordings, whose whole runs soon lose all likeness
// to the data. Short segments start from the measurements instead, and ever larger weights then
// close the gaps between them (Bock and Plitt, 1984; van Domselaar and Hemker, 1975).

#include <cmath>
#include <modcomb/training/estimation/descent.hpp>
#include <utility>

namespace modcomb::detail::estimation {

/// Adds the starts of the segments to unknowns without cuts. Each is where the segment before ends,
/// moved to suit its own first measurements.
inline Eigen::VectorXd with_starts(const Segments& segments, const Eigen::VectorXd& uncut,
                                   const symbolic::Accuracy& accuracy) {
  const Problem& problem = *segments.problem;
  const symbolic::CompiledEquations& equations = *problem.equations;
  Eigen::VectorXd unknowns = Eigen::VectorXd::Zero(segments.size());
  unknowns(segments.uncut()) = uncut;
  symbolic::Simulator simulator(equations);
  symbolic::Run run;
  Columns columns;
  for (const RunSegment& segment : segments.list) {
    segments.write_columns(segment, columns);
    const Eigen::VectorXd parameters = unknowns(columns);
    symbolic::RunRequest request{&problem.recordings[segment.recording].schedule, segment.first_row,
                                 segment.last_row, parameters.data()};
    if (segment.start >= 0) {
      request.start = &unknowns(segment.start);
      approach_measurements(equations, simulator, request, segment.measurements,
                            unknowns.segment(segment.start, equations.state_count()));
    }
    if (segment.next_start >= 0) {
      const bool has_arrived = simulator.run(request, accuracy, run);
      unknowns.segment(segment.next_start, equations.state_count()) =
          run.states.row(has_arrived ? run.states.rows() - 1 : 0);
    }
  }
  return unknowns;
}

/// After `evaluate`: the weights under which a gap counts like a residual of the same relative
/// size.
inline Eigen::VectorXd natural_gap_weights(const Likelihood& likelihood) {
  const Problem& problem = likelihood.problem();
  Eigen::ArrayXd lowest = likelihood.runs()[0].states.row(0);
  Eigen::ArrayXd highest = lowest;
  double precision = 0;
  for (Index s = 0; const RunSegment& segment : likelihood.segments().list) {
    const RowMatrix& states = likelihood.runs()[s++].states;
    lowest = lowest.min(states.colwise().minCoeff().transpose().array());
    highest = highest.max(states.colwise().maxCoeff().transpose().array());
    for (const Measurement& one : segment.measurements) {
      precision += problem.spreads(one.output) / likelihood.deviation_of(one);
    }
  }
  const Eigen::ArrayXd spreads = (highest - lowest) / 4 + 1e-3 * highest.abs();
  return precision / static_cast<double>(problem.count) / (spreads > 0).select(spreads, 1);
}

/// Whether the segments form whole runs. Otherwise their gaps explain the data in place of the
/// equations, as they can once a descent has shrunk a state until its weight means nothing. So the
/// gaps must cost next to nothing, they must be small beside the states as they are now, and
/// closing each must hardly move the cost.
inline bool are_joined(Likelihood& likelihood, const Eigen::VectorXd& unknowns) {
  if (likelihood.cuts().segment_rows == 0) {
    return true;
  }
  const double cost = likelihood.evaluate(unknowns);
  if (cost == infinity || likelihood.cost_of_gaps() > cost_resolution(likelihood.problem())) {
    return false;
  }
  const double without_gaps = cost - likelihood.cost_of_gaps();
  const Eigen::VectorXd weights = natural_gap_weights(likelihood);
  Eigen::VectorXd closed = unknowns;
  double squares = 0;
  for (Index s = 0; const RunSegment& segment : likelihood.segments().list) {
    const Eigen::VectorXd end = likelihood.runs()[s++].states.bottomRows(1).transpose();
    if (segment.next_start >= 0) {
      squares +=
          weights.cwiseProduct(end - closed.segment(segment.next_start, end.size())).squaredNorm();
      closed.segment(segment.next_start, end.size()) = end;
    }
  }
  const double cost_when_closed = likelihood.evaluate(closed);
  return squares < 1e-3 &&
         std::abs(cost_when_closed - likelihood.cost_of_gaps() - without_gaps) < 0.5;
}

/// Takes an estimate closer to its optimum, unless that would open the gaps between its segments.
inline void descend_joined(Likelihood& likelihood, const DescentLimits& limits,
                           Estimate& estimate) {
  const Eigen::VectorXd before = estimate.unknowns;
  Descent(likelihood, estimate).run(limits);
  if (!are_joined(likelihood, estimate.unknowns)) {
    estimate.cost = likelihood.evaluate(estimate.unknowns = before);
  }
}

/// Descends from `estimate`, which has no cuts. It ends without cuts too, unless the system is so
/// unstable that no whole run can follow the joined segments. Returns the work that it took.
inline double descend_in_segments(Likelihood& whole, Index segment_rows,
                                  const DescentLimits& limits, Estimate& estimate) {
  const Problem& problem = whole.problem();
  const Index states = problem.equations->state_count();
  Estimate cut{.cuts = {segment_rows, Eigen::VectorXd::Zero(states)}};
  Likelihood likelihood(problem, cut.cuts, whole.accuracy);
  const Columns uncut = likelihood.segments().uncut();
  cut.unknowns = with_starts(likelihood.segments(), estimate.unknowns, whole.accuracy);
  const DescentLimits of_stage{10 * limits.tolerance, 30, limits.first_damping, infinity,
                               limits.should_stop};
  double work = 0;
  bool is_joined = false;
  for (int stage = 0; stage < 6 && !is_joined; ++stage) {
    const double weight = 0.3 * std::pow(6, stage);
    if (likelihood.evaluate(cut.unknowns) == infinity) {
      break;
    }
    cut.cuts.gap_weights = weight * natural_gap_weights(likelihood);
    work += likelihood.work;
    likelihood = Likelihood(problem, cut.cuts, whole.accuracy);
    Descent(likelihood, cut).run(of_stage);
    estimate.unknowns = cut.unknowns(uncut);
    // It is hopeless, since closing the gaps can only raise the cost, or whole runs can take over.
    if (cut.cost > limits.cost_to_beat ||
        whole.evaluate(estimate.unknowns) < cut.cost + 0.5 * static_cast<double>(problem.count)) {
      break;
    }
    is_joined = weight > 10 && are_joined(likelihood, cut.unknowns);
  }
  Descent(whole, estimate).run(limits);
  if (is_joined && cut.cost < estimate.cost - 1 - 1000 * limits.tolerance) {
    estimate = std::move(cut);
  }
  return work + likelihood.work;
}

}  // namespace modcomb::detail::estimation
