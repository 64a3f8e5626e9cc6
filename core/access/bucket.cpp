#include "core/access/bucket.h"

#include <fmt/chrono.h>

#include <array>
#include <map>
#include <vector>

#include "core/access/crypto.h"
#include "core/base/encoding.h"
#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::access {
namespace {

constexpr std::size_t kMaxKeyPartBytes = 8192;
// With these, a GET gives something other than the object, or with other fields.
constexpr auto kOtherReads =
    std::to_array<std::string_view>({"acl", "attributes", "legal-hold", "partNumber", "retention", "tagging",
                                     "torrent", "uploadId", "uploads", "versionId", "versions", "list-type"});

std::string_view unquoted(std::string_view text) {
  text = trim(text);
  const bool is_quoted = text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0];
  return is_quoted ? text.substr(1, text.size() - 2) : text;
}

// Null unless the name is of one of its parts.
std::string* part_called(BucketKey& key, std::string_view name) {
  std::string plain = lowered(unquoted(name));
  std::ranges::replace(plain, ' ', '_');
  if (plain.ends_with("access_key_id")) return &key.id;
  if (plain.ends_with("secret_access_key")) return &key.secret;
  return plain.ends_with("session_token") ? &key.session_token : nullptr;
}

std::vector<std::string_view> cells_of(std::string_view row) {
  std::vector<std::string_view> cells;
  for (std::size_t end = 0; !row.empty(); row.remove_prefix(std::min(end + 1, row.size()))) {
    end = std::min(row.find_first_of(",;\t"), row.size());
    cells.push_back(unquoted(row.substr(0, end)));
  }
  return cells;
}

std::map<std::string, BucketKey> profiles_in(std::string_view text) {
  std::map<std::string, BucketKey> profiles;
  std::string profile = "default";
  std::vector<std::string_view> columns;
  const auto set = [&](std::string_view name, std::string_view value) {
    BucketKey unused;
    if (part_called(unused, name) != nullptr) *part_called(profiles[profile], name) = value;
  };
  while (!text.empty()) {
    std::string_view line = trim(take_line(text));
    if (line.find_first_not_of(",;\t") == std::string_view::npos || line[0] == '#' || line[0] == ';')
      continue;
    if (!columns.empty()) {
      const std::vector<std::string_view> cells = cells_of(line);
      for (std::size_t i = 0; i < std::min(cells.size(), columns.size()); ++i) set(columns[i], cells[i]);
      profile += " and another";
    } else if (line.starts_with('[') && line.ends_with(']')) {
      profile = lowered(trim(line.substr(1, line.size() - 2)));
    } else if (line.find('=') != std::string_view::npos) {
      const std::string_view name = take_until(line, '=');
      set(name, unquoted(line));
    } else if (lowered(line).find("key id") != std::string::npos) {
      columns = cells_of(line);
    }
  }
  return profiles;
}

// S3 reads `+` as a blank, in a path too.
std::string decoded(std::string_view text) {
  std::string plain(text);
  std::ranges::replace(plain, '+', ' ');
  return http::percent_decoded(plain);
}

std::string canonical_path(std::string_view path) {
  std::string canonical;
  for (const char& c : decoded(path)) canonical += c == '/' ? "/" : http::percent_encoded({&c, 1});
  return canonical;
}

// Stores differ on a name that is repeated, so only its first value is sent.
std::string canonical_query(std::string_view query) {
  std::map<std::string, std::string> parameters;
  while (!query.empty()) {
    std::string_view value = take_until(query, '&');
    const std::string_view name = take_until(value, '=');
    if (!name.empty())
      parameters.emplace(http::percent_encoded(decoded(name)), http::percent_encoded(decoded(value)));
  }
  std::string canonical;
  for (const auto& [name, value] : parameters)
    append(canonical, canonical.empty() ? "" : "&", name, "=", value);
  return canonical;
}

}  // namespace

BucketKey parse_bucket_key(std::string_view file) {
  const auto text = to_utf8(file);
  if (!text) throw std::invalid_argument("it is not valid UTF-16 or UTF-32; save it as UTF-8");
  std::map<std::string, BucketKey> profiles = profiles_in(*text);
  if (profiles.size() > 1 && !profiles.contains("default"))
    throw std::invalid_argument("it has several profiles, and none is called `default`");
  BucketKey key = profiles.size() == 1 ? profiles.begin()->second : profiles["default"];
  if (key.id.empty() || key.secret.empty())
    throw std::invalid_argument("it needs both aws_access_key_id and aws_secret_access_key");
  for (const std::string& part : {key.id, key.secret, key.session_token}) {
    if (part.size() > kMaxKeyPartBytes ||
        !std::ranges::all_of(part, [](char c) { return c > ' ' && c <= '~'; }))
      throw std::invalid_argument("each part of the key must be one word of up to 8,192 ASCII characters");
  }
  return key;
}

bool is_plain_read(std::string_view method, std::string_view target) {
  if ((method != "GET" && method != "HEAD") || !target.starts_with('/') || http::may_mislead(target) ||
      decoded(http::path_of(target)).ends_with('/'))
    return false;
  for (std::string_view query = http::query_of(target); !query.empty();) {
    std::string_view parameter = take_until(query, '&');
    const std::string name = decoded(take_until(parameter, '='));
    if (is_one_of(name, kOtherReads) || istarts_with(name, "response-") || istarts_with(name, "x-amz-"))
      return false;
  }
  return true;
}

SignedRequest sign_for_bucket(const BucketRequest& request, const BucketKey& key, std::string_view region) {
  const std::string time =
      fmt::format("{:%Y%m%dT%H%M%SZ}", fmt::gmtime(request.date.time_since_epoch().count()));
  const std::string scope = concat(time.substr(0, time.find('T')), "/", region, "/s3/aws4_request");
  const std::string empty_body = to_hex(sha256(""));
  std::vector<std::pair<std::string_view, std::string_view>> fields{
      {"host", request.host}, {"x-amz-content-sha256", empty_body}, {"x-amz-date", time}};
  if (!key.session_token.empty()) fields.emplace_back("x-amz-security-token", key.session_token);

  const std::string path = canonical_path(http::path_of(request.target));
  const std::string query = canonical_query(http::query_of(request.target));
  SignedRequest result{concat(path, query.empty() ? "" : "?", query), ""};
  std::string canonical = concat(request.method, "\n", path, "\n", query, "\n");
  std::string names;
  for (const auto& [name, value] : fields) {
    append(canonical, name, ":", value, "\n");
    append(names, names.empty() ? "" : ";", name);
    if (name != "host") append(result.field_lines, name, ": ", value, "\r\n");
  }
  append(canonical, "\n", names, "\n", empty_body);

  std::string signing_key = "AWS4" + key.secret;
  for (std::string_view parts = scope; !parts.empty();)
    signing_key = hmac_sha256(signing_key, take_until(parts, '/'));
  const std::string text = concat("AWS4-HMAC-SHA256\n", time, "\n", scope, "\n", to_hex(sha256(canonical)));
  append(result.field_lines, "Authorization: AWS4-HMAC-SHA256 Credential=", key.id, "/", scope,
         ", SignedHeaders=", names, ", Signature=", to_hex(hmac_sha256(signing_key, text)), "\r\n");
  return result;
}

}  // namespace ringcast::access
