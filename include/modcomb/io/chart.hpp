#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/io/markup.hpp>
#include <modcomb/linalg/rounding.hpp>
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

/// Maps values to pixels along one side of a chart.
class Scale {
 public:
  Scale(bool logarithmic, double from, double to) : log_(logarithmic), from_(from), to_(to) {}

  [[nodiscard]] bool shows(double value) const {
    return std::abs(value) < 1e300 && (!log_ || value > 0);
  }

  void include(double value) {
    if (shows(value)) {
      low_ = std::min(low_, position(value));
      high_ = std::max(high_, position(value));
    }
  }

  /// Widens the range to round numbers, and returns the values to mark.
  std::vector<double> settle() {
    if (low_ > high_) {
      low_ = high_ = 0;
    }
    if (high_ - low_ <= 1e-9 * std::abs(high_) + 1e-290) {
      const double margin = log_ || high_ == 0 ? 0.5 : 0.1 * std::abs(high_);
      low_ -= margin;
      high_ += margin;
    }
    const double rough = (high_ - low_) / 7;
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    const double factor = rough > 5 * decade ? 10 : (rough > 2 * decade ? 5 : 2);
    const double step = log_ ? std::ceil(rough) : factor * decade;
    const double first = std::floor(low_ / step + 1e-9);
    const double last = std::ceil(high_ / step - 1e-9);
    low_ = first * step;
    high_ = last * step;
    std::vector<double> ticks;
    for (int i = 0; i <= last - first; ++i) {
      ticks.push_back(log_ ? std::pow(10, (first + i) * step) : (first + i) * step);
    }
    return ticks;
  }

  /// Clamped to the chart.
  [[nodiscard]] double pixel(double value) const {
    const double share = log_ && value <= 0 ? 0 : (position(value) - low_) / (high_ - low_);
    return std::round(10 * std::lerp(from_, to_, std::clamp(share, 0.0, 1.0))) / 10;
  }

 private:
  [[nodiscard]] double position(double value) const { return log_ ? std::log10(value) : value; }

  bool log_;
  double from_;
  double to_;
  double low_ = infinity;
  double high_ = -infinity;
};

class ChartPainter {
 public:
  explicit ChartPainter(const Chart& chart)
      : chart_(&chart), x_(chart.log_x, left, right), y_(chart.log_y, bottom, top) {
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
    // Okabe and Ito's colours, which stay apart for colour-blind readers.
    constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                 "#e69f00", "#56b4e9", "#000"};
    std::string body = axes();
    const auto count = std::ssize(chart_->series);
    for (Index i = 0; i < count; ++i) {
      const Series& series = chart_->series[i];
      const char* colour = colours[i % colours.size()];
      const std::string stroke = text(
          "fill='none' stroke-width='1.8' stroke-linejoin='round' stroke-linecap='round' stroke='",
          colour, series.dashed ? "' stroke-dasharray='5 5'" : "'");
      const Index line = i / 2;
      const double x = i % 2 == 0 ? 20 : 290;
      const double y = bottom + 56 + 17 * static_cast<double>(line);
      body += text("<path fill='", colour, "' opacity='0.15' d='", band(series), "'/><path ",
                   stroke, " d='", path(series), "M", x, " ", y - 4, "h20'/>",
                   svg_label(x + 26, y, series.label, "start"));
    }
    const Index lines = (count + 1) / 2;
    return svg_figure(chart_->title, body, figure_width,
                      bottom + 52 + 17 * static_cast<double>(lines));
  }

 private:
  static constexpr double left = 70;
  static constexpr double right = figure_width - 24;
  static constexpr double top = 36;
  static constexpr double bottom = figure_height - 60;

  [[nodiscard]] bool shows(const Series& series, Index i) const {
    return x_.shows(series.x(i)) && y_.shows(series.y(i)) &&
           std::abs(series.y(i)) <= chart_->y_limit;
  }

  std::string axes() {
    std::string grid;
    std::string labels;
    for (const double tick : x_.settle()) {
      grid += text("M", x_.pixel(tick), " ", top, "V", bottom);
      labels += svg_label(x_.pixel(tick), bottom + 16, number(tick, 12));
    }
    for (const double tick : y_.settle()) {
      grid += text("M", left, " ", y_.pixel(tick), "H", right);
      labels += svg_label(left - 6, y_.pixel(tick) + 4, number(tick, 12), "end");
    }
    return text(
        "<path stroke='#ddd' d='", grid, "'/>", labels,
        svg_label((left + right) / 2, bottom + 34, chart_->x_label),
        svg_label(-(top + bottom) / 2, 16, chart_->y_label, "middle", "transform='rotate(-90)'"));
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
