#include "core/media/reading.h"

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::media {
namespace {

std::optional<std::string> resolve_anywhere(std::string_view own_host, std::string_view base,
                                            std::string_view reference) {
  const std::string whole = reference.starts_with("//") ? concat("http:", reference) : "";
  const auto base_url = base.starts_with('/') ? std::nullopt : http::parse_url(base);
  auto url = http::parse_url(whole.empty() ? reference : whole);
  if (!url) url = base_url;
  if (!url) return http::resolve_on_host(own_host, base, reference);
  std::string host;
  http::normalise_host(url->authority.host, host);
  auto target = http::resolve_on_host(host, base_url ? base_url->target : base, reference);
  if (!target || host == own_host) return target;
  const std::optional<std::uint16_t> port = url->authority.port;
  return concat("http://", host, port ? concat(":", *port) : "", *target);
}

}  // namespace

bool Reading::expect(bool well_formed) {
  if (ok() && !well_formed) problem_ = ManifestProblem::malformed;
  return ok();
}

bool Reading::limit(bool within) {
  if (ok() && !within) problem_ = ManifestProblem::too_large;
  return ok();
}

bool Reading::count_segments(std::uint64_t count) {
  segments_ += count;
  return limit(segments_ <= kMaxSegments);
}

bool Reading::count_target(std::size_t bytes) {
  bytes_ += bytes;
  return limit(bytes <= kMaxTargetBytes && bytes_ <= kMaxExpandedBytes);
}

std::optional<std::string> Reading::resolve(std::optional<std::string_view> base,
                                            std::string_view reference) {
  // Nothing else inherits the base's query, and a long token there shouldn't count against each segment.
  if (base && !reference.empty()) base = http::path_of(*base);
  if (!count_target(base.value_or("").size() + reference.size())) return std::nullopt;
  if (!base && !reference.starts_with("//") && !http::parse_url(reference)) return std::nullopt;
  auto target = resolve_anywhere(host_, base.value_or("/"), reference);
  names_other_hosts_ = names_other_hosts_ || !target || !target->starts_with('/');
  if (!target) return std::nullopt;
  // Players escape these bytes, and no request line can hold them.
  const auto needs_escape = [](char c) { return static_cast<unsigned char>(c) - 0x21U > 0x7eU - 0x21U; };
  if (std::ranges::none_of(*target, needs_escape)) return target;
  std::string escaped;
  for (const char c : *target) escaped += needs_escape(c) ? http::percent_encoded({&c, 1}) : std::string{c};
  return count_target(escaped.size()) ? std::optional(std::move(escaped)) : std::nullopt;
}

ParsedManifest Reading::result(Manifest manifest, std::optional<Duration> live_lifetime) const {
  return {ok() ? std::optional(std::move(manifest)) : std::nullopt, problem_, live_lifetime,
          names_other_hosts_};
}

Duration lifetime_for(std::optional<double> update_seconds) {
  if (!update_seconds || *update_seconds <= 0) return kUnreadManifestLifetime;
  const double seconds = std::min(*update_seconds / 2, to_seconds(kMaxLiveLifetime));
  return Duration(static_cast<Duration::rep>(seconds * 1000));
}

std::vector<unsigned> layers_by_bitrate(std::span<const std::uint64_t> bitrates) {
  std::vector<std::uint64_t> ladder(bitrates.begin(), bitrates.end());
  std::ranges::sort(ladder);
  ladder.erase(std::unique(ladder.begin(), ladder.end()), ladder.end());
  std::vector<unsigned> layers;
  for (const std::uint64_t bitrate : bitrates) {
    layers.push_back(static_cast<unsigned>(std::ranges::lower_bound(ladder, bitrate) - ladder.begin()));
  }
  return layers;
}

}  // namespace ringcast::media
