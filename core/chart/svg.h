// Writes SVG. Text and tooltips are escaped, so they may be anyone's. `style` is the program's own
// attributes.
#pragma once

#include <fmt/format.h>

#include "core/base/display.h"
#include "core/base/text.h"

namespace ringcast::chart {

// For a path's outline.
inline std::string point(double x, double y) { return fmt::format("{:.1f} {:.1f}", x, y); }
inline std::string of_class(std::string_view names) { return concat("class=\"", names, "\""); }

class Svg {
 public:
  void path(std::string_view outline, std::string_view style, std::string_view tip = "") {
    add("path", concat(style, " d=\"", outline, "\""), optional("title", tip));
  }
  void circle(double x, double y, double radius, std::string_view style, std::string_view tip = "") {
    add("circle", fmt::format(R"({} cx="{:.1f}" cy="{:.1f}" r="{:.1f}")", style, x, y, radius),
        optional("title", tip));
  }
  // `side` is -1 for text that ends at `x`, 0 to centre it, and 1 to begin there. `note` follows in a tspan.
  void label(double x, double y, int side, std::string_view text, std::string_view style = "",
             std::size_t most_characters = SIZE_MAX, std::string_view note = "") {
    const std::string_view anchor = side > 0 ? "start" : side < 0 ? "end" : "middle";
    add("text", fmt::format(R"({} x="{:.1f}" y="{:.1f}" text-anchor="{}")", style, x, y, anchor),
        escape_markup(text, most_characters) + optional("tspan", note));
  }
  void begin_group(std::string_view style) { append(out_, "<g ", style, ">\n"); }
  void end_group() { out_ += "</g>\n"; }

  [[nodiscard]] std::string markup(std::string_view style, std::string_view title = "") const {
    return concat("<svg ", style, ">", optional("title", title), "\n", out_, "</svg>\n");
  }

 private:
  static std::string optional(std::string_view tag, std::string_view text) {
    return text.empty() ? "" : concat("<", tag, ">", escape_markup(text), "</", tag, ">");
  }
  void add(std::string_view tag, std::string_view attributes, std::string_view content) {
    append(out_, "<", tag, " ", attributes,
           content.empty() ? "/>\n" : concat(">", content, "</", tag, ">\n"));
  }

  std::string out_;
};

}  // namespace ringcast::chart
