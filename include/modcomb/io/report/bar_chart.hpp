#pragma once

// Grouped bar charts as SVG.

#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/io/report/detail/axes.hpp>
#include <string>

namespace modcomb {

/// Bars from zero, side by side within each group. A value that is not finite has no bar.
struct BarChart {
  std::string title = {};
  std::string y_label = {};
  Names groups = {};
  Names labels = {};
  Eigen::MatrixXd values = {};  ///< a row for each label, and a column for each group
};

/// Returns an `<svg>` element. Throws `InvalidArgument` if `values` has the wrong shape.
inline std::string to_svg(const BarChart& chart) {
  using namespace detail;
  const Eigen::MatrixXd& values = chart.values;
  if (values.rows() != std::ssize(chart.labels) || values.cols() != std::ssize(chart.groups)) {
    refuse("values is ", shape(values), "; expected ", chart.labels.size(), " x ",
           chart.groups.size(), ", labels by groups");
  }
  Scale y(false, plot::bottom, plot::top);
  y.include(0);
  for (Index i = 0; i < values.size(); ++i) {
    y.include(values(i));
  }
  std::string body = plot::y_axis(y, chart.y_label);
  const double width =
      (plot::right - plot::left) / static_cast<double>(values.cols() * (values.rows() + 1));
  for (Index group = 0; group < values.cols(); ++group) {
    const double first =
        plot::left + width * (static_cast<double>(group * (values.rows() + 1)) + 0.5);
    body += svg_label(first + width * static_cast<double>(values.rows()) / 2, plot::bottom + 16,
                      chart.groups[group]);
    for (Index i = 0; i < values.rows(); ++i) {
      if (const double x = first + width * (static_cast<double>(i) + 0.5);
          y.shows(values(i, group))) {
        body += text("<path stroke='", plot::colour(i), "' stroke-width='", 0.9 * width, "' d='M",
                     x, " ", y.pixel(0), "V", y.pixel(values(i, group)), "'/>");
      }
    }
  }
  for (Index i = 0; i < values.rows(); ++i) {
    body += plot::legend_entry(i, chart.labels[i],
                               text("stroke-width='8' stroke='", plot::colour(i), "'"));
  }
  return svg_figure(chart.title, body, figure_width, plot::height_with_legend(values.rows()));
}

}  // namespace modcomb
