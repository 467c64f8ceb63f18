#pragma once

// The models that fit_csv chooses from.

#include <algorithm>
#include <array>
#include <modcomb/modcomb.hpp>
#include <string>
#include <vector>

#include "../support/example.hpp"

namespace fit_csv {

using namespace modcomb;

using Model = DynamicalModel<AcceleratedCombiner<LeastSquares<>, LeastSquares<>>>;

/// A position on each axis of the search.
struct Choice {
  enum Axis { lags, memory, shape, sees_inputs, ridge, feedthrough };
  static constexpr std::array<Index, 8> lag_counts{1, 2, 3, 4, 6, 10, 16, 24};
  /// Polynomials up to this degree; so many random Fourier features; or so many units of a network.
  static constexpr std::array<int, 9> shapes{0, 2, 3, 4, 5, 7, 40, 150, 32};
  static constexpr int fourier = 6;
  static constexpr int network = 8;
  static constexpr std::array<double, 5> ridges{0, 1e-8, 1e-6, 1e-4, 1e-2};  // for each sample
  static constexpr std::array<int, 6> sizes{lag_counts.size(), 6, shapes.size(), 2,
                                            ridges.size(),     2};

  [[nodiscard]] Index delays() const { return lag_counts[at[lags]]; }
  [[nodiscard]] Index nonlinear_delays() const { return lag_counts[at[memory]]; }
  [[nodiscard]] bool is_network() const { return at[shape] == network; }
  [[nodiscard]] bool is_linear() const { return at[shape] == 0; }
  [[nodiscard]] bool is_polynomial() const { return at[shape] < fourier; }

  [[nodiscard]] Choice with(Axis axis, int position) const {
    Choice other = *this;
    other.at[axis] = position;
    other.at[memory] = std::min(other.at[memory], other.at[lags]);
    return other;
  }

  [[nodiscard]] std::string describe() const {
    std::string words = "linear in " + std::to_string(delays()) +
                        (delays() > 1 ? " lags" : " lag") +
                        (at[feedthrough] == 1 ? " and the coming input" : "");
    if (!is_linear()) {
      const std::string size = std::to_string(shapes[at[shape]]);
      words += is_polynomial()
                   ? ", plus degree " + size
                   : ", plus " + size + (is_network() ? " network units" : " Fourier features");
      words += " in " + std::to_string(nonlinear_delays()) +
               (at[sees_inputs] == 1 ? " of all" : " of the states");
      words += at[ridge] > 0 ? ", ridge 1e-" + std::to_string(10 - 2 * at[ridge]) : "";
    }
    return words;
  }

  bool operator==(const Choice&) const = default;

  std::array<int, 6> at{};
};

/// Makes the model of a `Choice`, to suit the training data.
class Candidates {
 public:
  Candidates(const std::vector<Trajectory>& training, const Names& states, const Names& inputs)
      : base_{.states = states, .inputs = inputs}, for_networks_(hold_out(training).training) {
    for (const Trajectory& recording : training) {
      rows_ += recording.states.rows();
    }
    Eigen::MatrixXd all(rows_, states.size() + inputs.size());
    for (Index first = 0; const Trajectory& recording : training) {
      all.middleRows(first, recording.states.rows()) << recording.states, recording.inputs;
      first += recording.states.rows();
    }
    ranges_ = ranges_of(all);
    for (Index i = 0; i < std::ssize(states); ++i) {
      base_.limits.push_back(saturation(all.col(i)));
    }
  }

  [[nodiscard]] Index rows() const { return rows_; }
  /// What the equations leave unsaid.
  [[nodiscard]] std::string legend() const {
    std::string words =
        "x' is x with its training range mapped onto [-1, 1], rff a random Fourier feature, "
        "and\nnn a unit of a network. The ranges:\n";
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      const bool is_state = i < base_.states.size();
      words += "  " + (is_state ? base_.states[i] : base_.inputs[i - base_.states.size()]) + ": " +
               example::format(ranges_[i].lower, 6) + " to " + example::format(ranges_[i].upper, 6);
      for (const double limit :
           {is_state ? base_.limits[i].lower : NAN, is_state ? base_.limits[i].upper : NAN}) {
        words += std::isfinite(limit) ? ", taken to saturate at " + example::format(limit, 6) : "";
      }
      words += "\n";
    }
    return words;
  }

  [[nodiscard]] bool has_inputs() const { return !base_.inputs.empty(); }

  [[nodiscard]] Layout layout(const Choice& choice) const {
    Layout layout = base_;
    layout.delays = layout.input_delays = choice.delays();
    layout.feedthrough = choice.at[Choice::feedthrough] == 1;
    return layout;
  }

  [[nodiscard]] double features(const Choice& choice) const {
    const auto arguments = static_cast<double>(nonlinear_columns(choice).size());
    const int size = Choice::shapes[choice.at[Choice::shape]];
    double count = choice.is_polynomial() ? 1 : size;
    for (int degree = 1; choice.is_polynomial() && degree <= size; ++degree) {
      count *= (arguments + degree) / degree;
    }
    return count + static_cast<double>(layout(choice).column_names().size());
  }

  [[nodiscard]] Model make(const Choice& choice) const {
    const LeastSquares linear{Monomials{1}};
    if (choice.is_linear()) {
      return Model({linear, LeastSquares{Monomials{0},
                                         {.lower = Eigen::MatrixXd::Zero(1, 1),
                                          .upper = Eigen::MatrixXd::Zero(1, 1)}}},
                   layout(choice));
    }
    const Columns columns = nonlinear_columns(choice);
    const auto states = std::ssize(base_.states);
    const Index state_columns = states * choice.delays();
    std::vector<Interval> ranges;
    for (const Index column : columns) {
      ranges.push_back(ranges_[column < state_columns
                                   ? column % states
                                   : states + (column - state_columns) % std::ssize(base_.inputs)]);
    }
    const int size = Choice::shapes[choice.at[Choice::shape]];
    const double length_scale = 0.3 * std::sqrt(static_cast<double>(columns.size()));
    Dictionary<> nonlinear;
    if (choice.is_polynomial()) {
      for (Interval& range : ranges) {  // about the middle, so that G is the slope there
        range.lower = (range.lower + range.upper) / 2;
      }
      nonlinear = scaled(Monomials{2, size}, ranges);
    } else if (choice.is_network()) {
      nonlinear = network_units(choice, columns, size);
    } else {
      nonlinear = scaled(RandomFourier{std::ssize(columns), size, length_scale}, ranges);
    }
    const double ridge = Choice::ridges[choice.at[Choice::ridge]] * static_cast<double>(rows_);
    return Model({linear,
                  LeastSquares{on_columns(nonlinear, columns), {.ridge = ridge}},
                  {.tolerance = 1e-8, .max_iterations = 200}},
                 layout(choice));
  }

 private:
  /// A state that rests on its extreme, and hardly ever just short of it, is taken to saturate
  /// there.
  static Interval saturation(const Eigen::ArrayXd& values) {
    const double near = 0.02 * (values.maxCoeff() - values.minCoeff());
    const auto limit = [&](double extreme, double otherwise) {
      const Index on = (values == extreme).count();
      // The next level of a coarse sensor is close too.
      const Eigen::ArrayXd distances = (values - extreme).abs();
      const double next = (distances > 0).select(distances, distances.maxCoeff()).minCoeff();
      const Index close = (distances <= std::max(near, 1.5 * next)).count() - on;
      return on >= std::max({Index{10}, values.size() / 100, close}) && 2 * on < values.size()
                 ? extreme
                 : otherwise;
    };
    constexpr double none = std::numeric_limits<double>::infinity();
    return {limit(values.minCoeff(), -none), limit(values.maxCoeff(), none)};
  }

  [[nodiscard]] Columns nonlinear_columns(const Choice& choice) const {
    Columns columns = layout(choice).latest(choice.nonlinear_delays());
    if (choice.at[Choice::sees_inputs] == 0) {
      columns.resize(base_.states.size() * (choice.nonlinear_delays()));
    }
    return columns;
  }

  /// The hidden units of a network that has learned what a linear model misses.
  [[nodiscard]] NeuralDictionary network_units(const Choice& choice, const Columns& columns,
                                               Index units) const {
    const Samples samples = make_samples(for_networks_, layout(choice));
    const Eigen::MatrixXd seen = samples.x(Eigen::indexing::all, columns);
    Eigen::MatrixXd both(seen.rows(), samples.x.cols() + seen.cols());
    both << samples.x, seen;
    const int epochs = static_cast<int>(std::clamp<Index>(1'000'000 / seen.rows(), 10, 400));
    NeuralKoopman<double, float> network{Monomials{0},
                                         seen.cols(),
                                         {.architecture = {.hidden = {units}},
                                          .training = {.epochs = epochs,
                                                       .epochs_per_sweep = epochs / 5,
                                                       .batch_size = 64,
                                                       .step_size = 0.02}}};
    AcceleratedCombiner{LeastSquares{Monomials{1}}, std::ref(network), {.max_iterations = 5}}.fit(
        both, samples.y);
    return network.learned_features(seen, units);
  }

  Layout base_;
  std::vector<Trajectory> for_networks_;  // without the quarter that the finalists are judged on
  Index rows_ = 0;
  std::vector<Interval> ranges_;  // of the states, then the inputs
};

}  // namespace fit_csv
