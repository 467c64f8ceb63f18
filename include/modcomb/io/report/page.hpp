#pragma once

// An HTML page of text, tables and figures.

#include <modcomb/core/text.hpp>
#include <modcomb/io/report/bar_chart.hpp>
#include <modcomb/io/report/chart.hpp>
#include <modcomb/io/report/detail/markup.hpp>
#include <modcomb/io/report/heat_map.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

/// Builds one HTML file that needs no network and runs no script. Each call adds to its end. All
/// text is escaped, so none is taken for markup. A faulty figure throws as its `to_svg` does.
class Page {
 public:
  explicit Page(std::string_view title) : title_(detail::escape(title)) {}

  void heading(std::string_view words) { element("h2", words); }
  void paragraph(std::string_view words) { element("p", words); }
  void preformatted(std::string_view words) { element("pre", words); }

  /// The first row is the heading.
  void table(const std::vector<Names>& rows) {
    body_ += "<table>\n";
    for (const Names& row : rows) {
      body_ += "<tr>";
      for (const std::string& cell : row) {
        element(&row == rows.data() ? "th" : "td", cell);
      }
      body_ += "</tr>\n";
    }
    body_ += "</table>\n";
  }

  /// Consecutive figures stand side by side where there is room.
  void figure(const Chart& chart) { body_ += to_svg(chart); }
  void figure(const BarChart& chart) { body_ += to_svg(chart); }
  void figure(const HeatMap& map) { body_ += to_svg(map); }

  [[nodiscard]] std::string html() const {
    return detail::text(
        "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>"
        "<meta name='viewport' content='width=device-width'><title>",
        title_,
        "</title><style>"
        "body{font:15px/1.5 sans-serif;color:#222;background:#fff;max-width:1150px;margin:2em "
        "auto;padding:0 1em}"
        "table{border-collapse:collapse;display:block;overflow-x:auto;margin-bottom:1.5em}"
        "th,td{padding:.2em .8em;text-align:left;border-bottom:1px solid #ddd}"
        "pre{background:#f5f5f5;padding:1em;white-space:pre-wrap}"
        "svg{max-width:100%;vertical-align:top;margin-bottom:1em}"
        "</style></head><body>\n<h1>",
        title_, "</h1>\n", body_, "</body></html>\n");
  }

 private:
  void element(std::string_view tag, std::string_view words) {
    body_ += detail::text("<", tag, ">", detail::escape(words), "</", tag, ">");
  }

  std::string title_;
  std::string body_;
};

}  // namespace modcomb
