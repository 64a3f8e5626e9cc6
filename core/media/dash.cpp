#include "core/media/dash.h"

#include <map>
#include <set>

#include "core/base/hash.h"
#include "core/http/url.h"
#include "core/media/dash_segments.h"
#include "core/media/dash_xml.h"
#include "core/media/iso8601.h"

namespace ringcast::media {
namespace {

// Mirrors are left out past this many patterns, so that they don't cost a manifest its place in the
// catalogue.
constexpr std::size_t kMaxMirroredPatterns = 4096;

// "video", "audio en" and so on.
std::string kind_of(pugi::xml_node set) {
  std::string_view type = text_of(set, "contentType");
  if (type.empty()) type = text_of(set, "mimeType");
  if (type.empty()) type = text_of(child_named(set, "Representation"), "mimeType");
  return concat(take_until(type, '/'), " ", text_of(set, "lang"));
}

std::uint64_t bandwidth_of(pugi::xml_node representation) {
  return parse_digits(text_of(representation, "bandwidth")).value_or(0);
}

using Depths = std::map<std::string_view, unsigned>;

// For each representation of a period, the length of its chain of dependencies.
Depths dependency_depths(std::span<const pugi::xml_node> sets) {
  std::vector<pugi::xml_node> all;
  for (const pugi::xml_node set : sets) {
    std::ranges::copy(children_named(set, "Representation"), std::back_inserter(all));
  }
  all.resize(std::min(all.size(), kMaxRenditions));
  // A layer needs more bandwidth than those beneath it, since its own figure includes theirs.
  std::multimap<std::pair<bool, std::uint64_t>, pugi::xml_node> ordered;
  for (const pugi::xml_node node : all) {
    ordered.emplace(std::pair(!text_of(node, "dependencyId").empty(), bandwidth_of(node)), node);
  }
  Depths depths;
  for (const auto& [order, node] : ordered) {
    unsigned depth = 0;
    for (std::string_view ids = text_of(node, "dependencyId"); !ids.empty();) {
      const auto lower = depths.find(take_until(ids, ' '));
      depth = std::max(depth, lower == depths.end() ? 1 : lower->second + 1);
    }
    depths[text_of(node, "id")] = depth;
  }
  return depths;
}

std::vector<unsigned> layers_of(std::span<const pugi::xml_node> representations, Depths& depths) {
  std::vector<std::uint64_t> bitrates;
  std::vector<unsigned> layers;
  for (const pugi::xml_node node : representations) {
    bitrates.push_back(bandwidth_of(node));
    layers.push_back(depths[text_of(node, "id")]);
  }
  return std::ranges::any_of(layers, std::identity()) ? layers : layers_by_bitrate(bitrates);
}

class Mpd {
 public:
  Mpd(Reading& reading, pugi::xml_node root, bool live) : reading_(reading), root_(root), live_(live) {}

  [[nodiscard]] unsigned mirrors() const { return mirrors_; }

  Manifest read(std::string_view target, Date now, unsigned mirror) {
    Addressing top;
    top.mirror = mirror;
    top.base = http::path_of(target);
    top = inherit(reading_, top, root_);
    const auto periods = children_named(root_, "Period");
    reading_.expect(is_named(root_, "MPD") && !periods.empty());
    reading_.limit(periods.size() <= kMaxPeriods);
    const auto total = seconds_of(root_, "mediaPresentationDuration");
    const auto epoch = live_ ? parse_iso_date(text_of(root_, "availabilityStartTime")) : std::nullopt;
    PeriodTimes times{{}, live_, {}, live_ ? seconds_of(root_, "timeShiftBufferDepth") : std::nullopt};
    double start = 0;
    for (std::size_t i = 0; i < periods.size() && reading_.ok(); ++i) {
      start = seconds_of(periods[i], "start").value_or(start);
      const auto end = i + 1 < periods.size() ? seconds_of(periods[i + 1], "start") : total;
      times.seconds = seconds_of(periods[i], "duration");
      if (end && (!times.seconds || *end - start < *times.seconds)) times.seconds = *end - start;
      if (epoch) times.elapsed_seconds = static_cast<double>(now.time_since_epoch().count()) - *epoch - start;
      read_period(periods[i], inherit(reading_, top, periods[i]), times);
      start += times.seconds.value_or(0);
    }
    return reading_.ok() ? finish() : Manifest{};
  }

 private:
  // A rendition while its periods are gathered.
  struct Draft {
    Rendition rendition;
    std::vector<Segment> segments;
    std::vector<Segment> inits;
    std::vector<Segment> lead_ins;
  };

  std::optional<double> seconds_of(pugi::xml_node node, const char* attribute) {
    const std::string_view text = text_of(node, attribute);
    const auto seconds = parse_iso_duration(text);
    reading_.expect(seconds || text.empty());
    return seconds;
  }

  void read_period(pugi::xml_node period, const Addressing& addressing, const PeriodTimes& times) {
    const auto sets = children_named(period, "AdaptationSet");
    if (!reading_.limit(sets.size() <= kMaxRenditions)) return;
    Depths depths = dependency_depths(sets);
    const std::vector<std::string> groups = groups_for(sets);
    for (std::size_t i = 0; i < sets.size(); ++i) {
      const auto representations = children_named(sets[i], "Representation");
      if (representations.empty()) continue;
      representation_count_ += representations.size();
      if (!reading_.limit(representation_count_ <= kMaxRenditions)) return;
      read_set(groups[i], representations, layers_of(representations, depths),
               inherit(reading_, addressing, sets[i]), times);
    }
  }

  // Ids often change from period to period, so a set continues the one of the same kind and rank. One in a
  // new language, as an advertisement's sound often is, continues one of its type that no other does.
  [[nodiscard]] std::vector<std::string> groups_for(std::span<const pugi::xml_node> sets) const {
    std::map<std::string, unsigned> ranks;
    std::set<std::string> free;
    for (const auto& [group, bitrates] : bitrates_) free.insert(group);
    std::vector<std::string> groups;
    for (const pugi::xml_node set : sets) {
      const std::string kind = kind_of(set);
      free.erase(
          groups.emplace_back(child_named(set, "Representation") ? concat(kind, " ", ranks[kind]++) : ""));
    }
    for (std::string& group : groups) {
      const std::string type = group.substr(0, group.find(' ') + 1);
      const auto other = free.lower_bound(type);
      if (!group.empty() && !bitrates_.contains(group) && other != free.end() && other->starts_with(type))
        group = free.extract(other).value();
    }
    return groups;
  }

  // A representation with a new id continues the rendition nearest in bitrate that no other one does.
  std::vector<std::string> names_for(const std::string& group,
                                     std::span<const pugi::xml_node> representations) {
    std::map<std::string, std::uint64_t>& known = bitrates_[group];
    std::map<std::string, std::uint64_t> free = known;
    std::vector<std::string> names;
    for (const pugi::xml_node node : representations) {
      const std::string_view id = text_of(node, "id");
      free.erase(names.emplace_back(id.empty() ? concat("#", names.size()) : std::string(id)));
    }
    std::multimap<std::uint64_t, std::size_t> unknown;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (!known.contains(names[i])) unknown.emplace(bandwidth_of(representations[i]), i);
    }
    // Ladders of one size are matched rung for rung, since an advertisement's bitrates are seldom the film's.
    const bool is_by_rank = unknown.size() == free.size();
    for (const auto& [bitrate, i] : unknown) {
      const std::uint64_t wanted = is_by_rank ? 0 : bitrate;
      const auto nearest = std::ranges::min_element(free, {}, [wanted](const auto& each) {
        return std::max(each.second, wanted) - std::min(each.second, wanted);
      });
      if (nearest != free.end()) names[i] = free.extract(nearest).key();
      known.try_emplace(names[i], bitrate);
    }
    return names;
  }

  void read_set(const std::string& group, std::span<const pugi::xml_node> representations,
                std::span<const unsigned> layers, const Addressing& addressing, const PeriodTimes& times) {
    const std::vector<std::string> names = names_for(group, representations);
    std::uint64_t longest = 0;
    for (std::size_t i = 0; i < representations.size(); ++i) {
      const pugi::xml_node node = representations[i];
      if (!reading_.count_target(group.size() + names[i].size())) return;
      const Addressing own = inherit(reading_, addressing, node);
      mirrors_ = std::max(mirrors_, own.mirrors);
      PeriodSegments listed = list_segments(reading_, own, times, text_of(node, "id"), bandwidth_of(node));
      if (listed.count == 0) continue;
      const std::uint64_t start = starts_.try_emplace(group, listed.first_number).first->second;
      longest = std::max(longest, listed.count);
      if (!listed.segments.empty())
        add(group, names[i], layers[i], bandwidth_of(node), start, std::move(listed));
    }
    if (longest > 0) starts_[group] += longest;
  }

  void add(const std::string& group, const std::string& name, unsigned layer, std::uint64_t bitrate,
           std::uint64_t start, PeriodSegments listed) {
    const auto [entry, is_new] = indexes_.try_emplace({group, name}, drafts_.size());
    const std::uint64_t first = start + listed.segments.front().position;
    if (is_new) drafts_.push_back({{group, name, layer, first, first, 0, {}, bitrate}, {}, {}, {}});
    Draft& draft = drafts_[entry->second];
    // Only a repeated id goes back.
    if (!is_new && draft.segments.back().position + draft.segments.back().count > first) return;
    for (Segment& segment : listed.segments) {
      segment.position += start;
      draft.segments.push_back(std::move(segment));
    }
    if (listed.init && !is_new) draft.lead_ins.push_back({first, listed.init->target, listed.init->range});
    if (listed.init) draft.inits.push_back(std::move(*listed.init));
    if (listed.published > 0) draft.rendition.end_position = start + listed.published;
  }

  Manifest finish() {
    Manifest manifest{Manifest::Kind::mpd, live_, {}};
    for (Draft& draft : drafts_) {
      std::ranges::move(draft.inits, std::back_inserter(draft.segments));
      draft.rendition.segments = Segments(draft.segments);
      draft.rendition.lead_ins = Segments(draft.lead_ins);
      manifest.renditions.push_back(std::move(draft.rendition));
    }
    return manifest;
  }

  Reading& reading_;
  pugi::xml_node root_;
  bool live_;
  std::size_t representation_count_ = 0;
  unsigned mirrors_ = 1;
  std::map<std::string, std::map<std::string, std::uint64_t>> bitrates_;  // By group and name.
  std::map<std::string, std::uint64_t> starts_;  // For each group, the position at which the period starts.
  std::map<std::pair<std::string, std::string>, std::size_t> indexes_;  // Into drafts_, by group and name.
  std::vector<Draft> drafts_;
};

// They count against the manifest's own limits, and those that would pass them are left out.
void add_mirrors(Reading reading, Manifest& manifest, pugi::xml_node root, const Provenance& from,
                 unsigned mirrors) {
  std::size_t patterns = 0;
  for (const Rendition& rendition : manifest.renditions) patterns += rendition.segments.patterns().size();
  for (unsigned mirror = 1; mirror < mirrors && reading.ok() && mirror * patterns <= kMaxMirroredPatterns;
       ++mirror) {
    for (Rendition& rendition :
         Mpd(reading, root, manifest.live).read(from.target, from.now, mirror).renditions) {
      rendition.mirror = mirror;
      manifest.renditions.push_back(std::move(rendition));
    }
  }
}

}  // namespace

ParsedManifest parse_dash(std::string_view text, const Provenance& from) {
  Reading reading(from.host);
  pugi::xml_document document;
  if (!load_xml(reading, text, document)) return reading.result({}, kUnreadManifestLifetime);
  const pugi::xml_node root = document.document_element();
  std::optional<Duration> lifetime;
  if (text_of(root, "type") == "dynamic") {
    lifetime = lifetime_for(parse_iso_duration(text_of(root, "minimumUpdatePeriod")));
  }
  Mpd mpd(reading, root, lifetime.has_value());
  Manifest manifest = mpd.read(from.target, from.now, 0);
  manifest.epoch = hash_text(text_of(root, "availabilityStartTime"));
  if (reading.ok()) add_mirrors(reading, manifest, root, from, mpd.mirrors());
  return reading.result(std::move(manifest), lifetime);
}

}  // namespace ringcast::media
