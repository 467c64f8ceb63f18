#pragma once

// What `identify` finds out about equations, besides the model and its parameters.

#include <algorithm>
#include <cmath>
#include <modcomb/core/text.hpp>
#include <modcomb/core/utf8.hpp>
#include <modcomb/systems/rollout.hpp>
#include <modcomb/training/estimation/fitted_parameter.hpp>
#include <string>
#include <vector>

namespace modcomb {

struct FittedRecording {
  Eigen::VectorXd parameters = {};  ///< all that it was run with, in the model's order
  Rollout run = {};                 ///< of all its rows; `hidden` holds the states
};

struct EquationFit {
  /// How the search has gone, as a sentence.
  [[nodiscard]] std::string summary() const {
    if (start_costs.size() == 1) {
      return "There was a single start.";
    }
    return times_found > 1 ? detail::text("The best optimum was found ", times_found, " times in ",
                                          start_costs.size(), " starts.")
                           : detail::text("The best optimum was found only once in ",
                                          start_costs.size(), " starts.");
  }

  double sum_of_squares = 0;  ///< of the measurements less their predictions, without weights
  double negative_log_likelihood = 0;
  Eigen::VectorXd noise = {};  ///< the standard deviation of each output, or of its logarithm
  Eigen::VectorXd start_costs =
      {};                 ///< the negative log-likelihood at which each start ended, sorted
  Index times_found = 0;  ///< by starts that began elsewhere
  /// Between the first so many of `Identification::parameters`.
  Eigen::MatrixXd correlations = {};
  std::vector<FittedRecording> recordings = {};
  /// Whether the system is so unstable that each run was joined from segments.
  bool is_in_segments = false;
};

namespace detail {

/// A heading, and a row for each of the first `most` parameters.
inline std::vector<Names> parameter_table(const std::vector<FittedParameter>& parameters,
                                          std::size_t most) {
  std::vector<Names> table{{"Parameter", "Value", "Standard error", "95% interval", "Verdict"}};
  for (std::size_t i = 0; i < std::min(parameters.size(), most); ++i) {
    const FittedParameter& one = parameters[i];
    // The ends of a narrow interval need more digits to differ.
    const double share = (one.high - one.low) / std::abs(one.value);
    const int digits =
        share > 0 && share < 0.1 ? std::min(12, 3 - static_cast<int>(std::log10(share))) : 3;
    table.push_back(
        {one.recording.empty() ? one.name : text(one.name, " [", printable(one.recording), "]"),
         number(one.value, digits + 2), number(one.standard_error, 3),
         text(number(one.low, digits + 1), " to ", number(one.high, digits + 1)),
         std::string(to_string(one.verdict))});
  }
  if (parameters.size() > most) {
    table.push_back({text("and ", parameters.size() - most, " more"), "", "", "", ""});
  }
  return table;
}

/// With its columns aligned by spaces.
inline std::string plain_table(const std::vector<Names>& table) {
  const auto length = [](const std::string& cell) {
    return cell.size() - std::ranges::count_if(cell, continues_character);
  };
  Names lines(table.size(), "  ");
  for (std::size_t column = 0; column < table[0].size(); ++column) {
    const std::size_t start = length(std::ranges::max(lines, {}, length)) + (column > 0 ? 2 : 0);
    for (std::size_t row = 0; row < table.size(); ++row) {
      lines[row] += std::string(start - length(lines[row]), ' ') + table[row][column];
    }
  }
  return join(lines, "\n") + "\n";
}

}  // namespace detail
}  // namespace modcomb
