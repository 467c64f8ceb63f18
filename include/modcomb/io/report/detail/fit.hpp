#pragma once

// The part of a report that shows how a combiner's fit went.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/summary.hpp>
#include <modcomb/io/report/page.hpp>
#include <numbers>
#include <string>

namespace modcomb::detail {

inline std::string meaning_of_cosine(const FitSummary& summary) {
  if (!summary.cosine) {
    return "c(G,H), the cosine of the least angle between the two parts, is unknown: the fit ended "
           "before it showed a rate.";
  }
  const double c = *summary.cosine;
  const double degrees = std::acos(std::min(c, 1.0)) * 180 / std::numbers::pi;
  std::string words = text("c(G,H) is ", summary.cosine_is_exact ? "" : "about ", number(c, 8),
                           ": on these data the two parts come within ", number(degrees, 3),
                           " degrees of each other. ");
  if (c < 0.3) {
    return words +
           "They explain different things, so each can be read by itself, and fitting one after "
           "the other would do nearly as well.";
  }
  words += c < 0.99
               ? "They overlap, so fitting one after the other would bias the first. "
               : "They can nearly stand in for each other: trust their sum more than either part. ";
  const double sine = std::sqrt(std::max(1 - c * c, 1e-32));
  return words + text("Noise moves a part up to ", number(1 / sine, 2),
                      " times as much as the sum, and plain alternation would take about ",
                      number(std::ceil(std::log(0.1) / std::min(2 * std::log(c), -1e-16)), 2),
                      " iterations for each digit.");
}

inline void add_fit(Page& page, const FitSummary& summary) {
  page.heading("The fit");
  page.preformatted(summary.report());
  page.paragraph(meaning_of_cosine(summary));
  if (summary.split == Split::not_unique) {
    page.paragraph("Some function lies in both parts, so only their sum is determined.");
  }
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(std::ssize(summary.history));
  Series residual{"training error", blank, blank};
  Series distance{"distance to the optimum, estimated", blank, blank};
  for (Index i = 0; const Iteration& iteration : summary.history) {
    residual.x(i) = distance.x(i) = iteration.number;
    residual.y(i) = iteration.residual;
    distance.y(i++) = iteration.error_estimate;
  }
  page.figure(Chart{.title = "Convergence",
                    .x_label = "iteration",
                    .y_label = "share of the target",
                    .series = {residual, distance},
                    .log_y = true});
  page.figure(BarChart{"Each part's share of the prediction",
                       "per cent",
                       {""},
                       {"G", "H"},
                       Eigen::VectorXd{{100 * summary.share_g, 100 * summary.share_h}}});
}

}  // namespace modcomb::detail
