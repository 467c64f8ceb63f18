#pragma once

// Draws the axes, lines and legend of a line chart as SVG elements.

#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/io/report/detail/axes.hpp>
#include <modcomb/io/report/series.hpp>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb::detail {

/// Scales both axes to the lines and their bands, which must outlive it.
class ChartPainter {
 public:
  ChartPainter(const std::vector<Series>& lines, bool log_x, bool log_y, double y_limit)
      : lines_(&lines),
        y_limit_(y_limit),
        x_(log_x, plot::left, plot::right),
        y_(log_y, plot::bottom, plot::top) {
    for (const Series& series : lines) {
      const Index count = series.y.size();
      if (series.x.size() != count ||
          (series.spread.size() != 0 && series.spread.size() != count) ||
          (series.spread_below.size() != 0 && series.spread_below.size() != series.spread.size())) {
        refuse("the series \"", series.label, "\" has ", series.x.size(), " x, ", count, " y and ",
               series.spread.size(), " spreads; expected equally many");
      }
      for (Index i = 0; i < count; ++i) {
        x_.include(series.x(i));
        if (shows(series, i)) {
          y_.include(series.y(i));
        }
        // On a logarithmic axis, a band that nears zero would take up all the room.
        if (!log_y && series.spread.size() > 0 &&
            std::abs(series.y(i)) + series.spread(i) <= y_limit) {
          y_.include(series.y(i) - below(series)(i));
          y_.include(series.y(i) + series.spread(i));
        }
      }
    }
  }

  std::string paint(std::string_view x_label, std::string_view y_label) {
    std::string body = plot::x_axis(x_, x_label) + plot::y_axis(y_, y_label);
    for (Index i = 0; const Series& series : *lines_) {
      const std::string stroke =
          text("fill='none' stroke-width='", series.dots ? dot_size(series) : 1.8,
               "' stroke-linejoin='round' stroke-linecap='round' stroke='", plot::colour(i),
               series.dashed ? "' stroke-dasharray='5 5'" : "'");
      body +=
          text("<path fill='", plot::colour(i), "' opacity='0.15' d='", band(series), "'/><path ",
               stroke, " d='", path(series), "'/>",
               plot::legend_entry(
                   i, series.label,
                   series.dots && !series.dashed ? stroke + " stroke-dasharray='0 10'" : stroke));
      ++i;
    }
    return body;
  }

  /// Call it after `paint`, which settles the axes. The shortest stretch still shows.
  [[nodiscard]] std::string shade(const std::vector<Interval>& stretches,
                                  std::string_view label) const {
    std::set<std::pair<double, double>> boxes;  // many fall on the same pixels
    for (const auto& [lower, upper] : stretches) {
      if (x_.shows(lower) && x_.shows(upper)) {
        boxes.emplace(std::round(x_.pixel(lower)) - 1, std::round(x_.pixel(upper)) + 1);
      }
    }
    std::string outline;
    for (const auto& [left, right] : boxes) {
      outline += text("M", left, " ", plot::top, "H", right, "V", plot::bottom, "H", left, "z");
    }
    if (outline.empty()) {
      return {};
    }
    return text("<path class='shaded' fill='#e69f00' opacity='0.3' d='", outline, "'/>",
                label.empty()
                    ? ""
                    : plot::legend_entry(std::ssize(*lines_), label,
                                         "stroke='#e69f00' stroke-width='10' opacity='0.3'"));
  }

 private:
  static const Eigen::VectorXd& below(const Series& series) {
    return series.spread_below.size() > 0 ? series.spread_below : series.spread;
  }

  static double dot_size(const Series& series) { return series.y.size() > 200 ? 3 : 6; }

  [[nodiscard]] bool shows(const Series& series, Index i) const {
    return x_.shows(series.x(i)) && y_.shows(series.y(i)) && std::abs(series.y(i)) <= y_limit_;
  }

  [[nodiscard]] std::string path(const Series& series) const {
    std::string commands;
    bool drawing = false;
    for (Index i = 0; i < series.y.size(); ++i) {
      if (shows(series, i)) {  // "h0" makes a lone point a dot
        commands += text(drawing ? "L" : "M", x_.pixel(series.x(i)), " ", y_.pixel(series.y(i)),
                         drawing ? "" : "h0");
      }
      drawing = shows(series, i) && !series.dots;
    }
    return commands;
  }

  /// The outline of the shaded band: along its upper edge, and back along its lower one.
  [[nodiscard]] std::string band(const Series& series) const {
    std::string commands;
    const Index count = series.spread.size();
    for (Index step = 0; step < 2 * count; ++step) {
      const Index i = step < count ? step : 2 * count - 1 - step;
      if (shows(series, i) && std::isfinite(series.spread(i))) {
        const double edge = series.y(i) + (step < count ? series.spread(i) : -below(series)(i));
        commands += text(commands.empty() ? "M" : "L", x_.pixel(series.x(i)), " ", y_.pixel(edge));
      }
    }
    return commands;
  }

  const std::vector<Series>* lines_;
  double y_limit_;
  Scale x_;
  Scale y_;
};

}  // namespace modcomb::detail
