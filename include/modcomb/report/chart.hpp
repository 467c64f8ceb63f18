#pragma once

#include <cmath>
#include <iterator>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <modcomb/report/detail/axes.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// A line. It has gaps where a value is not finite, or not positive on a logarithmic axis.
struct Series {
  std::string label = {};
  Eigen::VectorXd x = {};
  Eigen::VectorXd y = {};
  Eigen::VectorXd spread = {};  ///< optional: shades y - spread to y + spread
  bool dashed = false;
};

struct Chart {
  std::string title = {};
  std::string x_label = {};
  std::string y_label = {};
  std::vector<Series> series = {};
  bool log_x = false;
  bool log_y = false;
  double y_limit = detail::infinity;  ///< lines that blow up leave the chart at this magnitude
};

namespace detail {

class ChartPainter {
 public:
  explicit ChartPainter(const Chart& chart)
      : chart_(&chart),
        x_(chart.log_x, plot::left, plot::right),
        y_(chart.log_y, plot::bottom, plot::top) {
    for (const Series& series : chart.series) {
      const Index count = series.y.size();
      if (series.x.size() != count ||
          (series.spread.size() != 0 && series.spread.size() != count)) {
        refuse("the series \"", series.label, "\" has ", series.x.size(), " x, ", count, " y and ",
               series.spread.size(), " spreads; expected equally many");
      }
      for (Index i = 0; i < count; ++i) {
        x_.include(series.x(i));
        if (shows(series, i)) {
          y_.include(series.y(i));
        }
      }
    }
  }

  std::string paint() {
    std::string body = plot::x_axis(x_, chart_->x_label) + plot::y_axis(y_, chart_->y_label);
    for (Index i = 0; const Series& series : chart_->series) {
      const std::string stroke = text(
          "fill='none' stroke-width='1.8' stroke-linejoin='round' stroke-linecap='round' stroke='",
          plot::colour(i), series.dashed ? "' stroke-dasharray='5 5'" : "'");
      body +=
          text("<path fill='", plot::colour(i), "' opacity='0.15' d='", band(series), "'/><path ",
               stroke, " d='", path(series), "'/>", plot::legend_entry(i, series.label, stroke));
      ++i;
    }
    return svg_figure(chart_->title, body, figure_width,
                      plot::height_with_legend(std::ssize(chart_->series)));
  }

 private:
  [[nodiscard]] bool shows(const Series& series, Index i) const {
    return x_.shows(series.x(i)) && y_.shows(series.y(i)) &&
           std::abs(series.y(i)) <= chart_->y_limit;
  }

  [[nodiscard]] std::string path(const Series& series) const {
    std::string commands;
    bool drawing = false;
    for (Index i = 0; i < series.y.size(); ++i) {
      if (shows(series, i)) {  // "h0" makes a lone point a dot
        commands += text(drawing ? "L" : "M", x_.pixel(series.x(i)), " ", y_.pixel(series.y(i)),
                         drawing ? "" : "h0");
      }
      drawing = shows(series, i);
    }
    return commands;
  }

  [[nodiscard]] std::string band(const Series& series) const {
    std::string commands;
    const Index count = series.spread.size();
    for (Index step = 0; step < 2 * count; ++step) {
      const Index i = step < count ? step : 2 * count - 1 - step;
      if (shows(series, i) && std::isfinite(series.spread(i))) {
        const double edge = series.y(i) + (step < count ? 1 : -1) * series.spread(i);
        commands += text(commands.empty() ? "M" : "L", x_.pixel(series.x(i)), " ", y_.pixel(edge));
      }
    }
    return commands;
  }

  const Chart* chart_;
  Scale x_;
  Scale y_;
};

}  // namespace detail

inline std::string to_svg(const Chart& chart) { return detail::ChartPainter(chart).paint(); }

}  // namespace modcomb
