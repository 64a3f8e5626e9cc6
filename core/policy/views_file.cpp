#include "core/policy/views_file.h"

#include <boost/locale/utf.hpp>
#include <unordered_map>

#include "core/base/line_reader.h"
#include "core/base/table_reader.h"
#include "core/http/url.h"

namespace ringcast::policy {
namespace {

enum Column : std::uint8_t { kPath, kViews };

// As a player sends it: with blanks and what is not ASCII percent-encoded.
std::string as_requested(std::string_view path) {
  namespace utf = boost::locale::utf;
  std::string out;
  for (auto next = path.begin(); next != path.end();) {
    const auto at = next;
    const utf::code_point point = utf::utf_traits<char>::decode(next, path.end());
    if (!utf::is_valid_codepoint(point)) throw BadRow("path: is not UTF-8; save the file as CSV UTF-8");
    out += point > ' ' && point <= '~' ? std::string(at, next) : http::percent_encoded({at, next});
  }
  return out;
}

std::string path_in(std::string_view text) {
  const auto url = http::parse_url(text);
  const std::string_view path = http::path_of(url ? url->target : text);
  if (!path.starts_with('/')) throw BadRow(concat("path: ", quote(text), " does not begin with /"));
  return as_requested(path);
}

}  // namespace

std::variant<std::vector<Options::Views>, InputProblem> parse_views(std::string_view bytes) {
  InputProblem too_large{0, concat("is larger than ", format_size(kMaxViewsBytes))};
  if (bytes.size() > kMaxViewsBytes) return too_large;
  std::vector<Options::Views> rows;
  std::unordered_map<std::string, std::size_t> places;
  std::size_t path_bytes = 0;
  TableReader table({"path", "views"});
  const auto read = [&](std::string_view text, std::uint64_t line) {
    if (!table.read(text, line)) return;
    const auto [place, is_new] = places.emplace(path_in(table.text(kPath)), rows.size());
    if (is_new) rows.push_back({place->first, 0});
    std::uint64_t& count = rows[place->second].count;
    count = std::min(count + table.whole_number(kViews), kLargestNumber);
    path_bytes += place->first.size();
    if (path_bytes > kMaxViewsBytes) throw BadFile(too_large.cause);
    if (rows.size() > kMaxViewsRows) throw BadRow(concat("there are more than ", kMaxViewsRows, " paths"));
  };
  try {
    LineReader lines(read, [](const InputProblem& problem) { throw BadFile(problem.cause, problem.line); });
    lines.feed(bytes);
    lines.finish();
    table.finish();
  } catch (const BadFile& error) {
    return error.problem();
  }
  return rows;
}

}  // namespace ringcast::policy
