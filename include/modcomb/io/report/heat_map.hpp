#pragma once

// Heat maps as SVG.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/io/report/detail/colour_scale.hpp>
#include <modcomb/io/report/detail/markup.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb {

/// A matrix as a grid of coloured cells. Entry (i, j) is drawn i cells to the right and j cells up,
/// like a `Stencil`'s node (i, j). Entries that are not finite stay grey.
struct HeatMap {
  std::string title = {};
  Eigen::MatrixXd values = {};
  std::optional<std::pair<double, double>> range = {};  ///< of the colours; by default the values'
};

/// Returns an `<svg>` element. Throws `InvalidArgument` if there are no values, or if the range is
/// reversed or not finite.
inline std::string to_svg(const HeatMap& map) {
  using detail::text;
  constexpr double side = 260;
  constexpr double top = 34;
  const Eigen::MatrixXd& values = map.values;
  detail::check_at_least("the number of a heat map's values", values.size(), 1);
  const auto [low, high] = map.range.value_or(detail::finite_range(values));
  detail::check_not_negative("a heat map's upper minus lower limit", high - low);

  std::array<std::string, detail::heat_levels> cells;  // one path for each colour keeps it small
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < values.rows(); ++i) {
      if (std::isfinite(values(i, j))) {
        const double share = high > low ? (values(i, j) - low) / (high - low) : 0.5;
        cells[static_cast<std::size_t>(std::clamp(share, 0.0, 0.999) * detail::heat_levels)] +=
            text("M", i, " ", j, "h1v1h-1z");
      }
    }
  }
  std::string field;
  std::string legend;
  for (int level = 0; level < detail::heat_levels; ++level) {
    const std::string start = text("<path fill='", detail::heat_colour(level), "' d='");
    field += text(start, cells[level], "'/>");
    legend += text(start, "M0 ", level, "h1v1h-1z'/>");
  }
  const auto placed = [&](double x, double width, Index columns, Index rows,
                          const std::string& paths) {
    return text("<g shape-rendering='crispEdges' transform='translate(", x, " ", top + side,
                ") scale(", width / static_cast<double>(columns), " ",
                -side / static_cast<double>(rows), ")'><path fill='#bbb' d='M0 0h", columns, "v",
                rows, "H0z'/>", paths, "</g>");
  };
  return detail::svg_figure(
      map.title,
      text(placed(14, side, values.rows(), values.cols(), field),
           placed(side + 24, 12, 1, detail::heat_levels, legend),
           detail::svg_label(side + 40, top + 10, detail::number(high, 4), "start"),
           detail::svg_label(side + 40, top + side, detail::number(low, 4), "start")),
      side + 108, top + side + 12);
}

}  // namespace modcomb
