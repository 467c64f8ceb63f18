#pragma once

// The regressions on past values that a search chooses from.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/survey.hpp>
#include <modcomb/identify/member_models.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// A position on each axis of the search.
struct LaggedChoice {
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

  [[nodiscard]] LaggedChoice with(Axis axis, int position) const {
    LaggedChoice other = *this;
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
               (nonlinear_delays() > 1 ? " lags" : " lag") +
               (at[sees_inputs] == 1 ? " of all columns" : " of the states");
      words += at[ridge] > 0 ? ", ridge 1e-" + std::to_string(10 - 2 * at[ridge]) : "";
    }
    return words;
  }

  bool operator==(const LaggedChoice&) const = default;

  std::array<int, 6> at{};
};

/// Makes the model of a `LaggedChoice`, to suit the training data.
class LaggedCandidates {
 public:
  /// Trains so many hidden units on these columns. It is handed in, so that a search without
  /// networks does not compile their trainer.
  using NetworkUnits = Dictionary<> (*)(const std::vector<Trajectory>& recordings,
                                        const Layout& layout, const Columns& columns, Index units);

  /// `survey` must outlive it.
  LaggedCandidates(const Survey& survey, bool allows_feedthrough,
                   NetworkUnits network_units = nullptr)
      : survey_(&survey),
        allows_feedthrough_(allows_feedthrough),
        network_units_(network_units),
        stretches_(complete_stretches(survey.recordings)),
        rows_(total_rows(stretches_)) {}

  /// A regression on past outputs is fitted to measurements in turn, and so to these stretches.
  [[nodiscard]] const std::vector<Trajectory>& stretches() const { return stretches_; }

  /// Whether those hold most of the measurements, and are long enough to validate on.
  [[nodiscard]] bool suit_the_data() const {
    return !has_missing_values(survey_->recordings) ||
           (2 * rows_ > measured_rows(survey_->recordings) && rows_ >= 10 * std::ssize(stretches_));
  }

  [[nodiscard]] bool allows_feedthrough() const { return allows_feedthrough_; }
  [[nodiscard]] bool has_networks() const { return network_units_ != nullptr; }
  [[nodiscard]] Index rows() const { return rows_; }
  /// What the equations leave unsaid.
  [[nodiscard]] std::string legend() const {
    const Layout& base = survey_->layout;
    const std::vector<Interval>& ranges = survey_->ranges;
    std::string words =
        "x' is x with its training range mapped onto [-1, 1], rff a random Fourier feature, "
        "and\nnn a unit of a network. These terms are constant beyond 1.4 times the ranges:\n";
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      const bool is_state = i < base.states.size();
      words += text("  ", is_state ? base.states[i] : base.inputs[i - base.states.size()], ": ",
                    ranges[i].lower, " to ", ranges[i].upper);
      for (const double limit :
           {is_state ? base.limits[i].lower : NAN, is_state ? base.limits[i].upper : NAN}) {
        words += std::isfinite(limit) ? text(", taken to saturate at ", limit) : "";
      }
      words += "\n";
    }
    return words;
  }

  [[nodiscard]] bool has_inputs() const { return !survey_->layout.inputs.empty(); }

  [[nodiscard]] Layout layout(const LaggedChoice& choice) const {
    Layout layout = survey_->layout;
    layout.delays = layout.input_delays = choice.delays();
    layout.feedthrough = choice.at[LaggedChoice::feedthrough] == 1;
    return layout;
  }

  [[nodiscard]] double features(const LaggedChoice& choice) const {
    const auto arguments = static_cast<double>(nonlinear_columns(choice).size());
    const int size = LaggedChoice::shapes[choice.at[LaggedChoice::shape]];
    double count = choice.is_polynomial() ? 1 : size;
    for (int degree = 1; choice.is_polynomial() && degree <= size; ++degree) {
      count *= (arguments + degree) / degree;
    }
    return count + static_cast<double>(layout(choice).column_names().size());
  }

  [[nodiscard]] LaggedModel make(const LaggedChoice& choice) const {
    const LeastSquares linear{Monomials{1}};
    if (choice.is_linear()) {
      return LaggedModel({linear, LeastSquares{Monomials{0},
                                               {.lower = Eigen::MatrixXd::Zero(1, 1),
                                                .upper = Eigen::MatrixXd::Zero(1, 1)}}},
                         layout(choice));
    }
    const Columns columns = nonlinear_columns(choice);
    const auto states = std::ssize(survey_->layout.states);
    const Index state_columns = states * choice.delays();
    std::vector<Interval> ranges;
    for (const Index column : columns) {
      ranges.push_back(survey_->ranges[column < state_columns
                                           ? column % states
                                           : states + (column - state_columns) %
                                                          std::ssize(survey_->layout.inputs)]);
    }
    const int size = LaggedChoice::shapes[choice.at[LaggedChoice::shape]];
    const double length_scale = 0.3 * std::sqrt(static_cast<double>(columns.size()));
    std::vector<Interval> reach = ranges;  // beyond it, the model is G plus a constant
    for (Interval& range : reach) {
      range = {1.2 * range.lower - 0.2 * range.upper, 1.2 * range.upper - 0.2 * range.lower};
    }
    Dictionary<> nonlinear;
    if (choice.is_polynomial()) {
      for (Interval& range : ranges) {  // about the middle, so that G is the slope there
        range.lower = (range.lower + range.upper) / 2;
      }
      nonlinear = modcomb::scaled(Monomials{2, size}, ranges);
    } else if (choice.is_network()) {
      nonlinear = network_units_(survey_->recordings, layout(choice), columns, size);
    } else {
      nonlinear = modcomb::scaled(RandomFourier{std::ssize(columns), size, length_scale}, ranges);
    }
    const double ridge =
        LaggedChoice::ridges[choice.at[LaggedChoice::ridge]] * static_cast<double>(rows_);
    return LaggedModel(
        {linear,
         LeastSquares{on_columns(clamped(nonlinear, reach), columns), {.ridge = ridge}},
         {.tolerance = 1e-8, .max_iterations = 200}},
        layout(choice));
  }

 private:
  [[nodiscard]] Columns nonlinear_columns(const LaggedChoice& choice) const {
    Columns columns = layout(choice).latest(choice.nonlinear_delays());
    if (choice.at[LaggedChoice::sees_inputs] == 0) {
      columns.resize(survey_->layout.states.size() * (choice.nonlinear_delays()));
    }
    return columns;
  }

  const Survey* survey_;
  bool allows_feedthrough_;
  NetworkUnits network_units_;
  std::vector<Trajectory> stretches_;
  Index rows_ = 0;
};

}  // namespace modcomb::detail
