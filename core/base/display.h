// Shows anyone's text in a terminal or in markup, where it must stay text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ringcast {

using Cells = std::vector<std::string>;

// Valid UTF-8 on one line. Broken and control characters, and those that reorder text, become `?`.
std::string printable(std::string_view text);
// In columns of a terminal.
std::size_t display_width(std::string_view text);

// For the content or a quoted attribute of an HTML or XML element. Text that is cut ends with dots.
std::string escape_markup(std::string_view text, std::size_t max_characters = SIZE_MAX);

// A table for a terminal. The first `text_columns` are set to the left, and the others to the right.
std::string aligned(const std::vector<Cells>& rows, std::size_t text_columns = 1);

}  // namespace ringcast
