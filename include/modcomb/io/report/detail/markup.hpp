#pragma once

// The pieces of HTML and SVG that pages and figures share.

#include <modcomb/core/text.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail {

/// Escapes text for HTML and SVG. Control characters, most of which XML forbids, become spaces.
inline std::string escape(std::string_view raw) {
  std::string out;
  for (const char letter : raw) {
    const bool is_control = static_cast<unsigned char>(letter) < 32 && letter != '\n';
    if (std::string_view("<>&\"'").find(letter) != std::string_view::npos) {
      out += text("&#", static_cast<int>(letter), ";");
    } else {
      out += is_control ? ' ' : letter;
    }
  }
  return out;
}

inline constexpr double figure_width = 560;
inline constexpr double figure_height = 360;

inline std::string svg_label(double x, double y, std::string_view label,
                             std::string_view anchor = "middle", std::string_view attributes = "") {
  return text("<text x='", x, "' y='", y, "' text-anchor='", anchor, "' ", attributes, ">",
              escape(label), "</text>");
}

inline std::string svg_figure(std::string_view title, std::string_view body, double width,
                              double height) {
  return text("<svg xmlns='http://www.w3.org/2000/svg' role='img' viewBox='0 0 ", width, " ",
              height, "' width='", width,
              "' font-family='sans-serif' font-size='12' fill='#222'><title>", escape(title),
              "</title><rect width='100%' height='100%' fill='#fff'/>",
              svg_label(width / 2, 20, title, "middle", "font-size='14' font-weight='bold'"), body,
              "</svg>\n");
}

}  // namespace modcomb::detail
