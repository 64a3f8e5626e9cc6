#include "core/media/dash_template.h"

#include "core/base/text.h"

namespace ringcast::media {
namespace {

// From the "05d" of "$Number%05d$".
std::size_t width_of(Reading& reading, std::string_view format) {
  if (format.empty()) return 0;
  const auto width = format.size() == 1 ? 0 : parse_digits(format.substr(0, format.size() - 1));
  reading.expect(width && (format.ends_with('d') || format.ends_with('i') || format.ends_with('u')));
  return reading.limit(width.value_or(0) <= kMaxTemplateWidth) ? width.value_or(0) : 0;
}

// Calls `put(out, name, format)` for each identifier.
template <typename Put>
std::string substitute(Reading& reading, std::string_view text, const Put& put) {
  std::string out;
  out.reserve(text.size() + kMaxTemplateWidth);
  while (reading.limit(out.size() <= kMaxTargetBytes)) {
    const bool is_last = text.find('$') == std::string_view::npos;
    out += take_until(text, '$');
    if (is_last || !reading.expect(text.find('$') != std::string_view::npos)) break;
    std::string_view format = take_until(text, '$');
    const std::string_view name = take_until(format, '%');
    put(out, name, format);
  }
  return out;
}

}  // namespace

std::string bind_template(Reading& reading, std::string_view text, std::string_view id,
                          std::uint64_t bandwidth) {
  if (!reading.count_target(text.size())) return "";
  return substitute(reading, text, [&](std::string& out, std::string_view name, std::string_view format) {
    if (name == "RepresentationID") {
      out += as_template(id);
    } else if (name == "Bandwidth") {
      append_padded(out, bandwidth, width_of(reading, format));
    } else {
      append(out, "$", name, format.empty() ? "" : "%", format, "$");
    }
  });
}

std::string expand_template(Reading& reading, std::string_view text, std::uint64_t number,
                            std::uint64_t time) {
  std::string target =
      substitute(reading, text, [&](std::string& out, std::string_view name, std::string_view format) {
        if (name.empty()) {
          out += '$';
        } else if (reading.expect(name == "Number" || name == "Time")) {
          const bool is_negative = name == "Time" && static_cast<std::int64_t>(time) < 0;
          if (is_negative) out += '-';
          append_padded(out, name == "Number" ? number : (is_negative ? 0 - time : time),
                        width_of(reading, format));
        }
      });
  reading.count_target(std::max(text.size(), target.size()));
  return target;
}

std::string as_template(std::string_view text) {
  std::string out;
  for (const char c : text) out.append(c == '$' ? 2 : 1, c);
  return out;
}

}  // namespace ringcast::media
