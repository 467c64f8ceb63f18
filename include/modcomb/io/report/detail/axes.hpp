#pragma once

// The axes, grid and legend that line and bar charts share.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/io/report/detail/markup.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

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

  /// Widens the range to round numbers, and returns the ticks. Their step is the least of 2, 5 or
  /// 10 times a power of ten that spans the values in 7 steps; on a logarithmic axis, whole
  /// decades.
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
    const double below_ten = rough > 2 * decade ? 5 : 2;
    const double factor = rough > 5 * decade ? 10 : below_ten;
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

  /// The coordinate of a value, clamped to the chart and rounded to a tenth of a pixel.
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

namespace plot {

inline constexpr double left = 70;
inline constexpr double right = figure_width - 24;
inline constexpr double top = 36;
inline constexpr double bottom = figure_height - 60;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
inline const char* colour(Index i) {
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                               "#e69f00", "#56b4e9", "#000"};
  return colours[i % colours.size()];
}

inline std::string x_axis(Scale& x, std::string_view label) {
  std::string body = svg_label((left + right) / 2, bottom + 34, label);
  for (const double tick : x.settle()) {
    body += text("<path stroke='#ddd' d='M", x.pixel(tick), " ", top, "V", bottom, "'/>",
                 svg_label(x.pixel(tick), bottom + 16, number(tick, 12)));
  }
  return body;
}

inline std::string y_axis(Scale& y, std::string_view label) {
  std::string body = svg_label(-(top + bottom) / 2, 16, label, "middle", "transform='rotate(-90)'");
  for (const double tick : y.settle()) {
    body += text("<path stroke='#ddd' d='M", left, " ", y.pixel(tick), "H", right, "'/>",
                 svg_label(left - 6, y.pixel(tick) + 4, number(tick, 12), "end"));
  }
  return body;
}

inline std::string legend_entry(Index i, std::string_view label, std::string_view stroke) {
  const Index line = i / 2;
  const double x = i % 2 == 0 ? 20 : 290;
  const double y = bottom + 56 + 17 * static_cast<double>(line);
  return text("<path ", stroke, " d='M", x, " ", y - 4, "h20'/>",
              svg_label(x + 26, y, label, "start"));
}

inline double height_with_legend(Index entries) {
  const Index lines = (entries + 1) / 2;
  return bottom + 52 + 17 * static_cast<double>(lines);
}

}  // namespace plot
}  // namespace modcomb::detail
