#include "core/http/fields.h"

#include <array>

#include "core/base/text.h"

namespace ringcast::http {

std::optional<std::string_view> find(FieldSpan fields, std::string_view name) {
  for (const Field& field : fields) {
    if (iequals(field.name, name)) return field.value;
  }
  return std::nullopt;
}

std::string_view take_member(std::string_view& list) {
  while (!list.empty()) {
    bool in_quotes = false;
    std::size_t end = 0;
    for (; end < list.size() && (in_quotes || list[end] != ','); ++end) {
      if (list[end] == '"') in_quotes = !in_quotes;
      if (list[end] == '\\' && in_quotes) ++end;
    }
    const std::string_view member = trim(list.substr(0, end));
    list.remove_prefix(std::min(end + 1, list.size()));
    if (!member.empty()) return member;
  }
  return {};
}

std::vector<std::string_view> members(FieldSpan fields, std::string_view name) {
  std::vector<std::string_view> found;
  for (const Field& field : fields) {
    if (!iequals(field.name, name)) continue;
    std::string_view list = field.value;
    for (auto member = take_member(list); !member.empty(); member = take_member(list)) {
      found.push_back(member);
    }
  }
  return found;
}

void remove_hop_by_hop(std::vector<Field>& fields) {
  static constexpr auto kStandard = std::to_array<std::string_view>(
      {"Connection", "Keep-Alive", "Proxy-Connection", "TE", "Trailer", "Transfer-Encoding", "Upgrade",
       "Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization"});
  // Nearly every Connection field has one of these two values, which need no list.
  const bool names_fields = std::ranges::any_of(fields, [](const Field& field) {
    return iequals(field.name, "Connection") && !iequals(field.value, "keep-alive") &&
           !iequals(field.value, "close");
  });
  const auto named = names_fields ? members(fields, "Connection") : std::vector<std::string_view>{};
  std::erase_if(fields, [&](const Field& field) {
    return is_one_of(field.name, kStandard) || is_one_of(field.name, named);
  });
}

// The connection writes the first three itself. The others claim where a request came from, which a client
// could use to have a page cached that points elsewhere. X-Forwarded-Proto is the proxy's own by now.
bool is_never_forwarded(std::string_view name) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"Host", "Content-Length", "Expect", "Forwarded", "X-Original-URL", "X-Rewrite-URL"});
  return is_one_of(name, kNames) || istarts_with(name, "Ringcast-") ||
         (istarts_with(name, "X-Forwarded-") && !iequals(name, "X-Forwarded-Proto"));
}

bool is_impersonal(std::string_view name) {
  static constexpr auto kNames =
      std::to_array<std::string_view>({"Accept", "Accept-Encoding", "Accept-Language", "Origin", "User-Agent",
                                       "Via", "CDN-Loop", "X-Forwarded-Proto"});
  return is_one_of(name, kNames);
}

Field take_field_line(std::string_view& lines) {
  std::string_view line = take_until(lines, '\n');
  const std::string_view name = take_until(line, ':');
  return {name, trim(line)};
}

void remove_field_lines(std::string& lines, const std::function<bool(std::string_view name)>& is_removed) {
  for (std::size_t at = 0; at < lines.size();) {
    std::string_view rest = std::string_view(lines).substr(at);
    const bool goes = is_removed(take_field_line(rest).name);
    const std::size_t size = lines.size() - rest.size() - at;
    if (goes) lines.erase(at, size);
    if (!goes) at += size;
  }
}

Fields::Fields(FieldSpan fields) {
  std::size_t size = 0;
  for (const Field& field : fields) size += field.name.size() + field.value.size() + 4;
  text_.reserve(size);
  fields_.reserve(fields.size());
  const auto copy = [this](std::string_view part, std::string_view end) {
    const std::size_t at = text_.size();
    text_.insert(text_.end(), part.begin(), part.end());
    text_.insert(text_.end(), end.begin(), end.end());
    return std::string_view(text_.data() + at, part.size());
  };
  for (const Field& field : fields) fields_.push_back({copy(field.name, ": "), copy(field.value, "\r\n")});
}

}  // namespace ringcast::http
