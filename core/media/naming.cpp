#include "core/media/naming.h"

#include "core/http/unkeyed.h"

namespace ringcast::media {
namespace {

http::Unkeyed unkeyed_in(const Name& name) {
  return {http::target_of_key(name.spelling), http::target_of_key(name.key)};
}

Manifest::Spelling spelling_of_step(const Name& from, const Name& to) {
  using enum Manifest::Spelling;
  if (from.spelling == from.key && to.spelling == to.key) return alike;
  if (http::scope_of_key(from.key) != http::scope_of_key(to.key))
    return to.spelling == to.key ? alike : uneven;
  if (http::spelled_like(http::target_of_key(from.spelling), http::target_of_key(to.key), *to.rules) ==
      http::target_of_key(to.spelling))
    return alike;
  const http::Unkeyed before = unkeyed_in(from);
  const http::Unkeyed after = unkeyed_in(to);
  return before.has_values() && after.has_values() && before != after ? each_its_own : uneven;
}

Manifest renamed(Manifest manifest, const Segments::Rename& rename) {
  for (Rendition& rendition : manifest.renditions) {
    rendition.segments = rendition.segments.renamed(rename);
    rendition.lead_ins = rendition.lead_ins.renamed(rename);
  }
  return manifest;
}

}  // namespace

NamedManifest name_segments(const Manifest& manifest, const Namer& namer) {
  bool is_spelled_as_keyed = true;
  NamedManifest named{renamed(manifest,
                              [&](std::string_view url) {
                                std::optional<Name> name = namer(url);
                                is_spelled_as_keyed =
                                    is_spelled_as_keyed && (!name || name->key == name->spelling);
                                return name ? std::optional(std::move(name->key)) : std::nullopt;
                              }),
                      std::nullopt};
  if (is_spelled_as_keyed) return named;

  Manifest::Spelling& spelling = named.by_key.spelling;
  for (const Rendition& rendition : manifest.renditions) {
    rendition.segments.each_kind_of_step([&](std::string_view from_url, std::string_view to_url) {
      const std::optional<Name> from = namer(from_url);
      const std::optional<Name> to = namer(to_url);
      if (from && to) spelling = std::max(spelling, spelling_of_step(*from, *to));
      return spelling != Manifest::Spelling::each_its_own;
    });
  }
  if (spelling == Manifest::Spelling::alike) return named;
  named.by_spelling = renamed(manifest, [&namer](std::string_view url) {
    std::optional<Name> name = namer(url);
    return name ? std::optional(std::move(name->spelling)) : std::nullopt;
  });
  return named;
}

}  // namespace ringcast::media
