#pragma once

// The negative log-likelihood of equations on recordings, and its Gauss-Newton approximation.
//
// For given parameters, the best level of a group's noise is the RMS of its n residuals. With that
// put in, the group costs n/2 log(mean square), and its gradient is that of a weighted sum of
// squares (Bates and Watts, Nonlinear Regression Analysis, 1988, section 4.1).

#include <cmath>
#include <modcomb/equations/diagnosis.hpp>
#include <modcomb/training/estimation/segments.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

/// J'J and J'r, where r holds the weighted residuals and J the derivatives of the predictions.
struct NormalEquations {
  void keep(const Lanes* row, Index width, double weight) {
    rows.insert(rows.end(), row, row + width);
    weights.push_back(weight);
  }

  Skyline matrix;
  Eigen::VectorXd right_side;
  double squares = 0;  ///< r'r
  /// J itself: each row's sensitivities, and the factor on their product with a plain residual.
  std::vector<Lanes> rows;
  Buffer weights;
};

/// Each thread needs its own.
class Likelihood {
 public:
  /// The problem must outlive it.
  Likelihood(const Problem& problem, Cuts cuts, symbolic::Accuracy wanted)
      : Likelihood(problem, std::move(cuts), std::move(wanted), 0, problem.recording_count()) {}

  /// After `evaluate`: as a function of the unknowns of one recording and of the shared ones, while
  /// the residuals of the other recordings stay as they are.
  [[nodiscard]] Likelihood of_recording(Index r) const {
    Likelihood one(problem(), cuts_, accuracy, r, 1);
    one.others_ = (total_ - squares_.col(r)).cwiseMax(0);
    return one;
  }

  /// Those of all `unknowns` that `of_recording(r)` takes.
  [[nodiscard]] Columns unknowns_of(Index r) const {
    Columns all =
        consecutive(segments_.offsets[r], segments_.offsets[r + 1] - segments_.offsets[r]);
    for (Index i = segments_.first_shared(); i < segments_.size(); ++i) {
      all.push_back(i);
    }
    return all;
  }

  [[nodiscard]] const Problem& problem() const { return *segments_.problem; }
  [[nodiscard]] const Segments& segments() const { return segments_; }
  [[nodiscard]] const Cuts& cuts() const { return cuts_; }

  /// Returns the cost, which is infinite if a run fails. The members below describe the last call.
  double evaluate(const Eigen::VectorXd& unknowns) {
    unknowns_ = unknowns;
    squares_.setZero();
    for (done_ = 0; done_ < std::ssize(runs_); ++done_) {
      const RunSegment& segment = segments_.list[done_];
      const bool has_arrived = simulator_.run(request_of(segment), accuracy, runs_[done_]);
      work += step_work_ * static_cast<double>(runs_[done_].tries + 2);
      if (!has_arrived) {
        return infinity;
      }
      add_squares(segment, runs_[done_]);
    }
    total_ = squares_.rowwise().sum() + others_;
    double cost = problem().constant + (total_(known_row()) + total_(gap_row())) / 2;
    for (Index g = 0; const NoiseGroup& group : problem().groups) {
      if (group.count > 0) {
        const double least =
            std::pow(0.1 * std::max(accuracy.tolerance, resolution), 2) * group.squares;
        levels_(g) = std::sqrt((total_(g) + least) / group.count);
        cost += group.count * std::log(levels_(g));
      }
      ++g;
    }
    return std::isnan(cost) ? infinity : cost;
  }

  [[nodiscard]] const std::vector<symbolic::Run>& runs() const { return runs_; }
  [[nodiscard]] double cost_of_gaps() const { return total_(gap_row()) / 2; }

  /// Why the last cost was infinite.
  [[nodiscard]] std::string failure() const {
    if (done_ == std::ssize(runs_)) {
      return "the squares of the residuals overflow";
    }
    const Index r = segments_.list[done_].recording;
    return diagnose(*problem().equations, simulator_, runs_[done_],
                    problem().labels[r].empty() ? "" : problem().name_of(r));
  }

  /// The standard deviation of a measurement's residual.
  [[nodiscard]] double deviation_of(const Measurement& one) const {
    const Index group = problem().group_of[one.output];
    return problem().unit_of(one) * (group == Problem::known_noise ? 1 : levels_(group));
  }

  /// The level of a group's noise over the spread of its values; infinite if it has none.
  [[nodiscard]] double relative_noise(Index g) const {
    const NoiseGroup& group = problem().groups[g];
    return group.count > 0 ? levels_(g) / std::sqrt(group.squares / group.count) : infinity;
  }

  [[nodiscard]] double least_relative_noise() const {
    return Eigen::VectorXd::NullaryExpr(levels_.size(), [&](Index g) { return relative_noise(g); })
        .minCoeff();
  }

  /// The sum of a recording's squared residuals, each over its deviation.
  [[nodiscard]] double misfit_of(Index r) const {
    return squares_.col(r).head(levels_.size()).cwiseQuotient(levels_.cwiseAbs2()).sum() +
           squares_(known_row(), r);
  }

  /// The widest span of each state in any run.
  [[nodiscard]] Eigen::VectorXd spans() const {
    Eigen::VectorXd widest = runs_[0].spans;
    for (const symbolic::Run& run : runs_) {
      widest = widest.cwiseMax(run.spans);
    }
    return widest;
  }

  /// Calls `visit(measurement, derivatives, factor, residual)` for the measurements of segment `s`.
  /// The derivatives times the factor, and the residual, are in units of its deviation. The column
  /// i of the derivatives belongs to the unknown `columns()[i]`. It ends with
  /// `at_end(sensitivities)`.
  template <class Visit, class AtEnd>
  void visit_rows(Index s, const Visit& visit, const AtEnd& at_end) {
    const RunSegment& segment = segments_.list[s];
    const symbolic::Run& run = runs_[s];
    auto next = segment.measurements.begin();
    simulator_.differentiate(
        request_of(segment), run, [&](Index row, const symbolic::Sensitivities& sensitivities) {
          for (; next != segment.measurements.end() && next->row == row; ++next) {
            const double predicted = run.outputs(row - segment.first_row, next->output);
            const double weight = 1 / deviation_of(*next);
            visit(*next, sensitivities.of_output(next->output), weight * next->slope(predicted),
                  weight * next->residual(predicted));
          }
          if (row == segment.last_row) {
            at_end(sensitivities);
          }
        });
    const auto width = static_cast<double>(lanes_for(std::ssize(columns_)));
    work += step_work_ * (0.5 + 0.15 * width) * static_cast<double>(run.steps.size() + 2) +
            (10 + 2 * width * width) * static_cast<double>(segment.measurements.size());
  }

  [[nodiscard]] const Columns& columns() const { return columns_; }

  /// After an `evaluate` that has succeeded.
  void linearise(NormalEquations& normal) {
    normal.matrix = segments_.pattern;
    normal.right_side.setZero(segments_.size());
    normal.squares = 0;
    normal.rows.clear();
    normal.weights.clear();
    for (Index s = 0; s < std::ssize(runs_); ++s) {
      segments_.write_columns(segments_.list[s], columns_);
      const Index width = lanes_for(std::ssize(columns_));
      products_.assign((std::ssize(columns_) + 1) * width, Lanes{});
      visit_rows(
          s,
          [&](const Measurement& one, const Lanes* row, double factor, double residual) {
            add_products(row, factor, residual);
            normal.keep(row, width, factor / deviation_of(one));
            normal.squares += residual * residual;
          },
          [&](const symbolic::Sensitivities& at_end) { add_gaps(s, at_end, normal); });
      const double* const products = numbers_of(products_.data());
      for (Index i = 0; i < std::ssize(columns_); ++i) {
        normal.right_side(columns_[i]) += products[4 * width * std::ssize(columns_) + i];
        for (Index j = 0; j <= i; ++j) {
          const auto [lower, higher] = std::minmax(columns_[i], columns_[j]);
          normal.matrix(higher, lower) += products[4 * width * i + j];
        }
      }
    }
  }

  /// J'r with the J and the weights of an earlier `linearise`, and the residuals of the last
  /// `evaluate`.
  Eigen::VectorXd right_side_by(const NormalEquations& earlier) {
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(segments_.size());
    const Lanes* row = earlier.rows.data();
    const double* weight = earlier.weights.data();
    for (Index s = 0; const RunSegment& segment : segments_.list) {
      segments_.write_columns(segment, columns_);
      const auto add = [&](double residual) {
        const double factor = *weight++ * residual;
        for (std::size_t i = 0; i < columns_.size(); ++i) {
          sums(columns_[i]) += factor * numbers_of(row)[i];
        }
        row += lanes_for(std::ssize(columns_));
      };
      for (const Measurement& one : segment.measurements) {
        add(one.residual(runs_[s].outputs(one.row - segment.first_row, one.output)));
      }
      for (Index i = 0; segment.next_start >= 0 && i < cuts_.gap_weights.size(); ++i) {
        add(gap(s, i));
        sums(segment.next_start + i) -= cuts_.gap_weights(i) * gap(s, i);
      }
      ++s;
    }
    return sums;
  }

  /// The run of a segment under the unknowns of the last `evaluate`.
  symbolic::RunRequest request_of(const RunSegment& segment) {
    segments_.write_columns(segment, columns_);
    for (Index i = 0; i < parameters_.size(); ++i) {
      parameters_(i) = unknowns_(columns_[i]);
    }
    return {&problem().recordings[segment.recording].schedule, segment.first_row, segment.last_row,
            parameters_.data(), segment.start >= 0 ? &unknowns_(segment.start) : nullptr};
  }

  symbolic::Accuracy accuracy;
  /// No level of noise is below a tenth of the tolerance or of this, relative to the spread of its
  /// values. So data without noise have an optimum, which the integration's error does not decide.
  double resolution = 0;
  /// A count of its operations so far, which comes to about a billion in a second. Unlike a clock,
  /// it limits a search in the same way on every run.
  double work = 0;

 private:
  Likelihood(const Problem& problem, Cuts cuts, symbolic::Accuracy wanted, Index first, Index count)
      : accuracy(std::move(wanted)),
        segments_(problem, cuts.segment_rows, first, count),
        cuts_(std::move(cuts)),
        simulator_(*problem.equations),
        runs_(segments_.list.size()),
        parameters_(problem.equations->parameter_count()),
        levels_(Eigen::VectorXd::Ones(std::ssize(problem.groups))),
        others_(Eigen::VectorXd::Zero(gap_row() + 1)),
        squares_(others_.size(), count) {
    const symbolic::CompiledEquations& equations = *problem.equations;
    step_work_ = static_cast<double>(
        100 + 50 * equations.state_count() + 10 * std::ssize(equations.pattern.columns) +
        equations.tapes.per_step.work() + equations.tapes.rates.work() +
        equations.tapes.rates_and_jacobian.work());
  }

  // The rows of `squares_` are the groups, and then these two.
  [[nodiscard]] Index known_row() const { return levels_.size(); }
  [[nodiscard]] Index gap_row() const { return levels_.size() + 1; }

  [[nodiscard]] double gap(Index s, Index state) const {
    const RowMatrix& states = runs_[s].states;
    return cuts_.gap_weights(state) *
           (unknowns_(segments_.list[s].next_start + state) - states(states.rows() - 1, state));
  }

  void add_squares(const RunSegment& segment, const symbolic::Run& run) {
    auto sums = squares_.col(segment.recording - segments_.list[0].recording);
    for (const Measurement& one : segment.measurements) {
      const double residual = one.residual(run.outputs(one.row - segment.first_row, one.output)) /
                              problem().unit_of(one);
      const Index group = problem().group_of[one.output];
      sums(group == Problem::known_noise ? known_row() : group) += residual * residual;
    }
    for (Index i = 0; segment.next_start >= 0 && i < run.states.cols(); ++i) {
      sums(gap_row()) += std::pow(gap(done_, i), 2);
    }
  }

  /// `products_` has the lower triangle of a segment's J'J, and then a row for its J'r.
  void add_products(const Lanes* row, double factor, double residual) {
    on_lanes([this, row, factor, residual]() MODCOMB_DETAIL_INLINE {
      const Index count = std::ssize(columns_);
      const Index width = lanes_for(count);
      for (Index i = 0; i <= count; ++i) {
        const double entry = factor * (i < count ? factor * numbers_of(row)[i] : residual);
        Lanes* const sums = products_.data() + i * width;
        for (Index k = 0, end = entry != 0 ? std::min(i / 4 + 1, width) : 0; k < end; ++k) {
          sums[k] = sums[k].plus(row[k], entry);
        }
      }
    });
  }

  /// A gap is the residual of the prediction that a segment's end less the next start is 0.
  void add_gaps(Index s, const symbolic::Sensitivities& at_end, NormalEquations& normal) {
    const Index next = segments_.list[s].next_start;
    for (Index i = 0; next >= 0 && i < cuts_.gap_weights.size(); ++i) {
      const double weight = cuts_.gap_weights(i);
      add_products(at_end.of_state(i), weight, gap(s, i));
      normal.keep(at_end.of_state(i), at_end.width(), weight);
      normal.matrix(next + i, next + i) += weight * weight;
      normal.right_side(next + i) -= weight * gap(s, i);
      for (Index j = 0; j < std::ssize(columns_); ++j) {
        normal.matrix(std::max(next + i, columns_[j]), std::min(next + i, columns_[j])) -=
            weight * weight * numbers_of(at_end.of_state(i))[j];
      }
    }
  }

  Segments segments_;
  Cuts cuts_;
  symbolic::Simulator simulator_;
  std::vector<symbolic::Run> runs_;
  Index done_ = 0;  // the runs that have succeeded
  double step_work_ = 0;

  Eigen::VectorXd unknowns_;
  Eigen::VectorXd parameters_;  // of one segment
  Columns columns_;
  std::vector<Lanes> products_;

  Eigen::VectorXd levels_;   // of the noise of each group
  Eigen::VectorXd others_;   // the squares of the recordings that it leaves out
  Eigen::MatrixXd squares_;  // a column for each recording
  Eigen::VectorXd total_;
};

}  // namespace modcomb::detail::estimation
