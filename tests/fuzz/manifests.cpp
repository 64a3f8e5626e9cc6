// Manifests, through to what the catalogue makes of them.
#include "core/media/catalogue.h"
#include "core/media/manifest_text.h"
#include "core/media/naming.h"
#include "fuzz/targets.h"

namespace ringcast::fuzz {
namespace {

constexpr std::size_t kCatalogueBytes = 1 << 20;
constexpr std::size_t kTargetsTried = 8;

// A form feed divides it into readings of one URL, as of a live stream. A vertical tab may end a coding's
// name.
void read_manifests(std::string_view input, std::string_view target) {
  media::Catalogue catalogue(kCatalogueBytes);
  http::KeyRules rules;
  rules.ignore = {"s*"};
  const std::string_view coding = input.substr(0, 5).find('\v') < 5 ? take_until(input, '\v') : "";
  for (int reading = 0; reading < 3 && !input.empty(); ++reading) {
    const std::string text = media::manifest_text(take_until(input, '\f'), coding).value_or("");
    const media::ParsedManifest parsed =
        media::parse_manifest(text, {"a", target, Date(std::chrono::seconds(1'800'000'000))});
    require(parsed.manifest.has_value() == (parsed.problem == media::ManifestProblem::none),
            "there is a manifest or a problem");
    require(parsed.live_lifetime <= media::kMaxLiveLifetime, "a live manifest is short-lived");
    if (!parsed.manifest) continue;
    const media::NamedManifest named = media::name_segments(*parsed.manifest, [&rules](std::string_view url) {
      media::Name name{"", concat("s a ", url), &rules};
      http::make_key(name.key, "s", "a", url, rules);
      return url.starts_with('/') ? std::optional(name) : std::nullopt;
    });
    const std::string key = concat("s a ", target);
    catalogue.add(key, named.by_key, {});
    require(catalogue.heap_bytes() <= kCatalogueBytes, "the catalogue keeps to its size");
    const media::Footprint footprint{media::list_id_of(key), 1};
    for (const media::Rendition& rendition : named.by_key.renditions) {
      std::size_t tried = 0;
      rendition.segments.each_target(rendition.end_position, [&](const std::string& listed) {
        const auto listing = catalogue.find(listed, 0, {0, {&footprint, 1}});
        for (const std::string& each : {listed, listing && listing->next ? listing->next->key : listed}) {
          require(
              each.starts_with("s a /") &&
                  std::ranges::all_of(http::target_of_key(each), [](char c) { return c > ' ' && c <= '~'; }),
              "a listed target fits a request line");
        }
        return ++tried < kTargetsTried;
      });
    }
  }
}

}  // namespace

void hls(std::string_view input) { read_manifests(input, "/v/a.m3u8?t=1"); }
void dash(std::string_view input) { read_manifests(input, "/v/a.mpd"); }

}  // namespace ringcast::fuzz
