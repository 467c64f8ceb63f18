#pragma once

// Line charts as SVG.

#include <iterator>
#include <limits>
#include <modcomb/io/report/detail/axes.hpp>
#include <modcomb/io/report/detail/chart_painter.hpp>
#include <modcomb/io/report/series.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// Lines on shared axes, which are scaled to hold them, with a legend below.
struct Chart {
  std::string title = {};
  std::string x_label = {};
  std::string y_label = {};
  std::vector<Series> series = {};
  bool log_x = false;
  bool log_y = false;
  /// Points beyond this magnitude are left out, so that a diverging line cannot flatten the others.
  double y_limit = std::numeric_limits<double>::infinity();
  std::vector<Interval> shaded = {};  ///< stretches of the x axis to mark
  std::string shaded_label = {};      ///< what they are, for the legend
};

/// Returns an `<svg>` element. Throws `InvalidArgument` if the vectors of a series differ in
/// length.
inline std::string to_svg(const Chart& chart) {
  detail::ChartPainter painter(chart.series, chart.log_x, chart.log_y, chart.y_limit);
  const std::string lines = painter.paint(chart.x_label, chart.y_label);
  const bool labels_shade = !chart.shaded.empty() && !chart.shaded_label.empty();
  return detail::svg_figure(
      chart.title, painter.shade(chart.shaded, chart.shaded_label) + lines, detail::figure_width,
      detail::plot::height_with_legend(std::ssize(chart.series) + (labels_shade ? 1 : 0)));
}

}  // namespace modcomb
