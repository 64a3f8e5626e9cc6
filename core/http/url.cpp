#include "core/http/url.h"

#include <charconv>
#include <vector>

#include "core/base/text.h"

namespace ringcast::http {
namespace {

constexpr std::size_t kMaxHostLength = 255;

bool is_unreserved(char c) {
  return is_letter(c) || is_digit(c) || c == '-' || c == '.' || c == '_' || c == '~';
}

bool is_valid_host(std::string_view host) {
  if (host.size() > kMaxHostLength) return false;
  if (!host.starts_with('[')) return std::ranges::all_of(host, is_unreserved);
  return host.size() > 3 && host.ends_with(']') &&
         host.find_first_not_of("0123456789abcdefABCDEF:.", 1) == host.size() - 1;
}

struct Resolved {
  std::string path;
  bool climbed = false;
};

Resolved remove_dot_segments(std::string_view path, bool keep_empty) {
  Resolved resolved;
  std::string& out = resolved.path;
  while (!path.empty()) {
    const std::size_t end = std::min(path.find('/', 1), path.size());
    const std::string_view segment = path.substr(0, end);
    path.remove_prefix(end);
    if (segment == "/..") {
      const std::size_t parent = out.rfind('/');
      resolved.climbed = resolved.climbed || parent == std::string::npos;
      out.resize(parent == std::string::npos ? 0 : parent);
    }
    if (segment != "/.." && segment != "/." && (keep_empty || segment != "/")) {
      out += segment;
    } else if (path.empty()) {
      out += '/';
    }
  }
  return resolved;
}

}  // namespace

std::optional<Authority> parse_authority(std::string_view text) {
  Authority authority{text, std::nullopt};
  const std::size_t colon = text.rfind(':');
  if (colon != std::string_view::npos && !text.ends_with(']')) {
    authority.host = text.substr(0, colon);
    if (colon + 1 < text.size()) {
      const auto port = parse_digits(text.substr(colon + 1));
      if (!port || *port > UINT16_MAX) return std::nullopt;
      authority.port = static_cast<std::uint16_t>(*port);
    }
  }
  if (!is_valid_host(authority.host)) return std::nullopt;
  return authority;
}

std::optional<Url> parse_url(std::string_view text) {
  text = text.substr(0, text.find('#'));
  const std::string_view scheme = take_until(text, ':');
  if ((!iequals(scheme, "http") && !iequals(scheme, "https")) || !text.starts_with("//")) return std::nullopt;
  text.remove_prefix(2);
  const std::size_t end = std::min(text.find_first_of("/?"), text.size());
  const auto authority = parse_authority(text.substr(0, end));
  if (!authority || authority->host.empty()) return std::nullopt;
  return Url{scheme, *authority, text.substr(end)};
}

void normalise_host(std::string_view host, std::string& out) {
  if (host.ends_with('.')) host.remove_suffix(1);
  out = host;
  for (char& c : out) c = to_lower(c);
}

bool is_ip_address(std::string_view host) {
  return host.starts_with('[') || host.find_first_not_of("0123456789.") == std::string_view::npos;
}

bool matches_host(std::string_view pattern, std::string_view host) {
  return pattern.starts_with('*') ? host.ends_with(pattern.substr(1)) : host == pattern;
}

std::optional<std::string_view> find_parameter(std::string_view target, std::string_view name) {
  for (std::string_view query = query_of(target); !query.empty();) {
    std::string_view parameter = take_until(query, '&');
    if (take_until(parameter, '=') == name) return parameter;
  }
  return std::nullopt;
}

std::string without_parameters(std::string_view target,
                               const std::function<bool(std::string_view)>& is_dropped) {
  std::string out(path_of(target));
  std::string_view separator = "?";
  for (std::string_view query = query_of(target); !query.empty();) {
    const std::string_view parameter = take_until(query, '&');
    if (is_dropped(parameter)) continue;
    append(out, separator, parameter);
    separator = "&";
  }
  return out;
}

std::string percent_decoded(std::string_view text) {
  std::string out;
  out.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char* digits = text.data() + i + 1;
    unsigned char byte = 0;
    if (text[i] == '%' && i + 2 < text.size() &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      out += static_cast<char>(byte);
      i += 2;
    } else {
      out += text[i];
    }
  }
  return out;
}

std::string percent_encoded(std::string_view text) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  std::string out;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    out += is_unreserved(c) ? std::string{c} : std::string{'%', kHex[byte >> 4U], kHex[byte & 15U]};
  }
  return out;
}

bool may_be_indirect(std::string_view path) {
  char previous = 0;
  for (const char c : path) {
    if (c == '%' || c == '\\' || (previous == '/' && (c == '.' || c == '/'))) return true;
    previous = c;
  }
  return false;
}

std::optional<std::string> effective_path(std::string_view path) {
  std::string decoded = percent_decoded(path);
  std::ranges::replace(decoded, '\\', '/');
  Resolved resolved = remove_dot_segments(decoded, /*keep_empty=*/false);
  if (resolved.climbed) return std::nullopt;
  return std::move(resolved.path);
}

std::string without_path_parameters(std::string_view path) {
  std::string out;
  while (!path.empty()) {
    out += take_until(path, ';');
    path.remove_prefix(std::min(path.find('/'), path.size()));
  }
  return out;
}

bool may_mislead(std::string_view target) {
  if (target.find('#') != std::string_view::npos) return true;
  if (!may_be_indirect(path_of(target))) return false;
  std::string decoded = percent_decoded(path_of(target));
  std::ranges::replace(decoded, '\\', '/');
  const std::string path = without_path_parameters(decoded) + '/';
  return path.find("/./") != std::string::npos || path.find("/../") != std::string::npos;
}

std::optional<std::string> resolve_on_host(std::string_view host, std::string_view base_target,
                                           std::string_view reference) {
  reference = reference.substr(0, reference.find('#'));
  const std::string_view base_path = path_of(base_target);
  std::string target;
  if (reference.starts_with("//") || reference.find(':') < reference.find_first_of("/?")) {
    const std::string absolute = concat(reference.starts_with("//") ? "http:" : "", reference);
    const auto url = parse_url(absolute);
    if (!url) return std::nullopt;
    normalise_host(url->authority.host, target);
    if (target != host) return std::nullopt;
    target = concat(url->target.starts_with('/') ? "" : "/", url->target);
  } else if (reference.starts_with('/')) {
    target = reference;
  } else if (reference.empty()) {
    target = base_target;
  } else {
    target = concat(reference.starts_with('?') ? base_path : base_path.substr(0, base_path.rfind('/') + 1),
                    reference);
  }
  const std::string_view path = path_of(target);
  return remove_dot_segments(path, /*keep_empty=*/true).path + target.substr(path.size());
}

}  // namespace ringcast::http
