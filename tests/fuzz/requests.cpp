// What clients and origins send in heads.
#include "core/access/bucket.h"
#include "core/access/client_address.h"
#include "core/access/renewal.h"
#include "core/access/tokens.h"
#include "core/http/date.h"
#include "core/http/selection.h"
#include "core/http/unkeyed.h"
#include "core/http/url.h"
#include "core/http/vary.h"
#include "core/media/cmcd.h"
#include "fuzz/targets.h"

namespace ringcast::fuzz {
namespace {

// One from each "Name:value" line.
std::vector<http::Field> fields_in(std::string_view text) {
  std::vector<http::Field> fields;
  while (!text.empty()) {
    std::string_view line = take_until(text, '\n');
    const std::string_view name = take_until(line, ':');
    if (line.find('\r') == std::string_view::npos) fields.push_back({name, trim(line)});
  }
  return fields;
}

std::string base64url(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  std::string text;
  unsigned bits = 0;
  unsigned count = 0;
  for (const unsigned char byte : bytes) {
    bits = bits << 8U | byte;
    for (count += 8; count >= 6; count -= 6) text += kDigits[bits >> (count - 6) & 63U];
  }
  if (count > 0) text += kDigits[bits << (6 - count) & 63U];
  return text;
}

}  // namespace

// A length, and on the next line a Range or a Content-Range.
void ranges(std::string_view input) {
  const std::uint64_t length =
      std::min(parse_digits(take_until(input, '\n')).value_or(1000), http::kOpenEnd - 1);
  const http::RangeSet set = http::parse_range(input);
  std::uint64_t total = 0;
  for (const http::ByteRange& range : http::resolve(set, length)) {
    require(range.begin < range.end && range.end <= length, "a range lies within its object");
    total += range.size();
    require(total <= length, "a response is no longer than its object");
  }
  if (!set.specs.empty() && total > 0) {
    const http::RangeSet first = http::parse_range(http::format_range(http::first_fetch(set, 1 << 20)));
    require(!http::resolve(first, length).empty(), "the first fetch can be satisfied");
  }
  if (const auto part = http::parse_content_range(input))
    require(part->range.begin < part->range.end && part->range.end <= part->length.value_or(http::kOpenEnd),
            "a part lies within its object");
}

// A viewer's target, on the next line another, and then a manifest.
void keys(std::string_view input) {
  http::KeyRules rules;
  rules.ignore = {"s*"};
  rules.rewrites.emplace_back().set_pattern("_w[0-9]+|^/exp=[^/]*");
  const auto keyed = [&rules](std::string_view target) {
    std::string key;
    http::make_key(key, "s", "h", target, rules);
    return std::string(http::target_of_key(key));
  };
  const std::string own = concat("/", take_until(input, '\n'));
  const std::string next = keyed(concat("/", take_until(input, '\n')));
  if (const auto spelled = http::spelled_like(own, next, rules))
    require(keyed(*spelled) == next, "a URL in another viewer's spelling has the same key");
  const http::Unkeyed unkeyed(own, keyed(own));
  require(!unkeyed.empty() || !unkeyed.appears_in(input),
          "only what a key leaves out makes a manifest personal");
}

// Fields, which are taken for both the request's and the response's.
void cache_headers(std::string_view input) {
  std::vector<http::Field> fields = fields_in(input);
  http::remove_hop_by_hop(fields);
  const http::Request request{"GET", "/", "a", "1.1", fields, false, {}};
  const http::Response response{200, "", fields, 1000};
  const http::Wants wants = http::Wants::of(request);
  const http::LifetimeTerms terms{{}, {}, std::chrono::hours(1), true, input.size() % 2 == 0};
  const Moment now{Instant{}, Date(std::chrono::seconds(1'800'000'000))};
  const http::Freshness freshness = http::compute_freshness(wants, response, terms, now.instant, now);
  require(freshness.age(now.instant) >= Duration::zero() && freshness.lifetime >= Duration::zero(),
          "no time is negative");
  require(!freshness.satisfies({}, now.instant + 2 * http::kLongestDelta), "nothing is fresh for ever");
  static_cast<void>(freshness.satisfies(wants.control, now.instant));
  if (http::has(fields, "Set-Cookie"))
    require(http::why_unstorable(wants, response, terms).has_value(), "a cookie isn't stored");
  if (const auto vary = http::Vary::of(fields)) static_cast<void>(vary->variant(fields));
  for (const http::ByteRange& range :
       http::select(request, wants, http::Metadata(response, freshness), 1000).ranges)
    require(range.end <= 1000, "a range lies within its object");
  for (const http::Field& field : fields) {
    if (const auto date = http::parse_date(field.value))
      require(http::parse_date(http::format_date(*date)) == date, "a date reads back");
  }
}

// A target, and then fields.
void cmcd(std::string_view input) {
  const std::string_view target = take_until(input, '\n');
  const std::vector<http::Field> fields = fields_in(input);
  const media::Cmcd data = media::parse_cmcd({"GET", target, "a", "1.1", fields, false, {}});
  require(data.session.size() <= 64 && data.next_reference.size() <= 2048, "values keep to their limits");
  require(!data.next_range || data.next_range->begin < data.next_range->end, "a range has bytes");
  const auto next = http::resolve_on_host("a", "/b/c", data.next_reference);
  require(!next || next->starts_with('/'), "a hint leads to a path");
  if (const auto path = http::effective_path(target))
    require(path->find("/../") == std::string::npos, "a path is resolved");
}

namespace {

const access::Keys& signing_keys() {
  static const access::Keys keys = access::parse_key_sets(
      concat(R"({"renewal_kid": "k", "keys": [{"kty": "oct", "kid": "k", "k": ")",
             base64url(std::string(32, 's')), R"("}, {"kty": "oct", "use": "enc", "k": ")",
             base64url(std::string(16, 'e')), R"("}]})"),
      "");
  return keys;
}

// Its first line is the header.
std::string signed_token(std::string_view claims) {
  const std::string header = base64url(take_until(claims, '\n'));
  const std::string text = concat(header, ".", base64url(claims));
  return concat(text, ".", base64url(access::hmac_sha256(std::string(32, 's'), text)));
}

void fuzz_cookies(std::string_view input) {
  std::vector<std::string> cookies;
  const std::string others = access::take_cookie_tokens(input, "token", cookies);
  cookies.clear();
  access::take_cookie_tokens(others, "token", cookies);
  require(cookies.empty(), "no token stays among the cookies");
}

void fuzz_bucket(std::string_view input) {
  const access::SignedRequest request =
      access::sign_for_bucket({"GET", "a", input, {}}, {"id", "secret", ""}, "r");
  require(request.target.find_first_of(" \r\n") == std::string::npos, "a signed target is one word");
  require(!access::is_plain_read("GET", input) || !request.target.ends_with('/'), "no folder is listed");
  try {
    require(!access::parse_bucket_key(input).secret.empty(), "a file that is taken has a key");
  } catch (const std::invalid_argument& refusal) {
    require(*refusal.what() != '\0', "a refusal has a cause");
  }
}

}  // namespace

// A target with a token; or a token's header and claims, which are signed so that they get read; or keys.
void tokens(std::string_view input) {
  static const access::Keys secrets{{.secret = std::string(32, 's')}};
  const access::Keys& keys = signing_keys();
  const access::Attempt attempt{false, "a", {}, "/b/c", {}, 1e9};
  const access::Unsigned taken = access::take_token(input, "token");
  require(access::take_token(taken.target, "token").count == 0, "no token stays in a target");
  require(!access::verify_hmac_token(taken.token, secrets, taken.target).objection_to(attempt).empty() &&
              !access::verify_uri_signing(taken.token, keys, "").objection_to(attempt).empty(),
          "what wasn't signed allows nothing");

  const access::Grant grant = access::verify_uri_signing(signed_token(input), keys, "cache");
  static_cast<void>(grant.objection_to(attempt));
  const std::string renewal = access::renewal_lines(grant, keys, attempt, "t", "/b/c");
  require(renewal.empty() || std::ranges::count(renewal, '\n') == 2, "no claim adds a field");
  fuzz_cookies(input);
  fuzz_bucket(input);
  try {
    const access::Keys read =
        input.starts_with('{') ? access::parse_key_sets(input, "") : access::parse_secrets(input);
    require(!read.empty() && read.size() <= access::kMaxKeys, "a file that is taken has keys");
  } catch (const std::invalid_argument& refusal) {
    require(*refusal.what() != '\0', "a refusal has a cause");
  }
}

void proxy_protocol(std::string_view input) {
  using State = access::ProxyHeader::State;
  const access::ProxyHeader header = access::parse_proxy_header(input);
  require(header.size <= input.size(), "a header lies within its bytes");
  require(header.state != State::need_more || input.size() < access::kMaxProxyHeaderBytes, "a header ends");
  if (header.state == State::complete) {
    require(access::parse_proxy_header(input.substr(0, header.size)).client == header.client,
            "what follows changes nothing");
    for (const std::size_t size : {header.size / 2, header.size - 1})
      require(access::parse_proxy_header(input.substr(0, size)).state == State::need_more,
              "a part is waited on");
  }
  const std::array trusted{access::Network{{}, 1}};
  const access::Ip client = access::forwarded_client({}, fields_in(input), trusted);
  require(access::Ip::parse(client.text()) == client, "an address reads back");
}

}  // namespace ringcast::fuzz
