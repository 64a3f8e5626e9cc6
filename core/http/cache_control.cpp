#include "core/http/cache_control.h"

#include <re2/re2.h>

#include <array>
#include <utility>

#include "core/base/text.h"

namespace ringcast::http {
namespace {

constexpr auto kFlags = std::to_array<std::pair<std::string_view, bool CacheControl::*>>({
    {"no-cache", &CacheControl::no_cache},
    {"no-store", &CacheControl::no_store},
    {"private", &CacheControl::is_private},
    {"public", &CacheControl::is_public},
    {"must-revalidate", &CacheControl::must_revalidate},
    {"proxy-revalidate", &CacheControl::proxy_revalidate},
    {"only-if-cached", &CacheControl::only_if_cached},
    {"must-understand", &CacheControl::must_understand},
});

constexpr auto kDeltas = std::to_array<std::pair<std::string_view, std::optional<Duration> CacheControl::*>>({
    {"max-age", &CacheControl::max_age},
    {"s-maxage", &CacheControl::s_maxage},
    {"min-fresh", &CacheControl::min_fresh},
    {"max-stale", &CacheControl::max_stale},
    {"stale-while-revalidate", &CacheControl::stale_while_revalidate},
    {"stale-if-error", &CacheControl::stale_if_error},
});

std::string_view unquoted(std::string_view text) {
  const bool has_quotes = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  return has_quotes ? text.substr(1, text.size() - 2) : text;
}

// A member of a structured dictionary (RFC 8941 section 3.2). Gives its key and its value.
const re2::RE2& dictionary_member() {
  static const std::string kKey = "[a-z*][a-z0-9_.*-]*";
  static const std::string kItem =
      R"((?:-?\d{1,15}|-?\d{1,12}\.\d{1,3}|"(?:[ !#-\[\]-~]|\\["\\])*"|[A-Za-z*][\w!#$%&'*+.^`|~:/-]*|:[A-Za-z0-9+/=]*:|\?[01]))";
  static const std::string kParameters = concat("(?:; *", kKey, "(?:=", kItem, ")?)*");
  static const std::string kList = concat(R"(\( *(?:)", kItem, kParameters, R"( *)*\))");
  static const re2::RE2 kMember(concat("(", kKey, ")(?:=(", kItem, "|", kList, "))?", kParameters));
  return kMember;
}

// Of two values the last counts, and one of the wrong type counts as none.
std::optional<CacheControl> parse_targeted(const std::vector<std::string_view>& directives) {
  CacheControl control;
  control.is_targeted = true;
  for (const std::string_view directive : directives) {
    std::string name;
    std::string value;
    if (!re2::RE2::FullMatch(directive, dictionary_member(), &name, &value)) return std::nullopt;
    for (const auto& [flag_name, flag] : kFlags) {
      if (name == flag_name) control.*flag = value != "?0";
    }
    for (const auto& [delta_name, delta] : kDeltas) {
      if (name == delta_name) control.*delta = parse_delta_seconds(value);
    }
  }
  return directives.empty() ? std::nullopt : std::optional(control);
}

// A directive that names this cache comes before one that names none, and only it can override a `no-store`.
CacheControl with_surrogate_directives(CacheControl general,
                                       const std::vector<std::string_view>& directives) {
  for (const std::string_view wanted : {kSurrogateName, std::string_view()}) {
    CacheControl control;
    for (std::string_view target : directives) {
      std::string_view value = trim(take_until(target, ';'));
      if (trim(target) != wanted) continue;
      const std::string_view name = take_until(value, '=');
      if (iequals(name, "no-store") || iequals(name, "no-store-remote")) control.no_store = true;
      if (iequals(name, "max-age") && !control.max_age)
        control.max_age = parse_delta_seconds(take_until(value, '+'));
    }
    if (!control.no_store && !control.max_age) continue;
    control.is_targeted = true;
    control.is_private = general.is_private;
    control.no_store = control.no_store || (general.no_store && wanted.empty());
    return control;
  }
  return general;
}

}  // namespace

std::optional<Duration> parse_delta_seconds(std::string_view text) {
  const auto seconds = parse_digits(text);
  if (!seconds) return std::nullopt;
  return std::chrono::seconds(std::min<std::uint64_t>(*seconds, kLongestDelta.count() / 1000));
}

void CacheControl::add_line(std::string_view value) {
  for (auto directive = take_member(value); !directive.empty(); directive = take_member(value)) {
    if (iequals(directive, "max-stale")) max_stale = kLongestDelta;
    const std::string_view name = trim(take_until(directive, '='));
    for (const auto& [flag_name, flag] : kFlags) {
      if (iequals(name, flag_name)) this->*flag = true;
    }
    for (const auto& [delta_name, delta] : kDeltas) {
      if (iequals(name, delta_name) && !(this->*delta)) {
        this->*delta = parse_delta_seconds(unquoted(directive)).value_or(Duration::zero());
      }
    }
  }
}

CacheControl parse_cache_control(FieldSpan fields) {
  CacheControl control;
  for (const Field& field : fields) {
    if (iequals(field.name, "Cache-Control")) control.add_line(field.value);
  }
  return control;
}

CacheControl response_directives(FieldSpan response, bool acts_for_origin) {
  if (!acts_for_origin) return parse_cache_control(response);
  if (const auto targeted = parse_targeted(members(response, "CDN-Cache-Control"))) return *targeted;
  return with_surrogate_directives(parse_cache_control(response), members(response, "Surrogate-Control"));
}

}  // namespace ringcast::http
