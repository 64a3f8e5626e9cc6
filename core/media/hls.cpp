#include "core/media/hls.h"

#include <cmath>
#include <deque>
#include <map>
#include <utility>

#include "core/base/encoding.h"
#include "core/base/text.h"
#include "core/http/url.h"
#include "core/media/reading.h"

namespace ringcast::media {
namespace {

constexpr std::string_view kVariantGroup = "variants";

// A tag and its value, or else a URI as the value. Both are empty for a blank line.
struct Line {
  std::string_view tag;
  std::string_view value;
};

Line take_tag(std::string_view& text) {
  std::string_view line = trim(take_line(text));
  if (!line.starts_with('#')) return {"", line};
  const std::string_view tag = take_until(line, ':');
  return {tag, trim(line)};
}

// Without quotes. Unlike HTTP's, these strings have no escapes.
std::optional<std::string_view> attribute(std::string_view list, std::string_view name) {
  while (!list.empty()) {
    const std::string_view key = trim(take_until(list, '='));
    list = trim(list);
    const bool quoted = list.starts_with('"');
    list.remove_prefix(quoted ? 1 : 0);
    const std::string_view value = trim(take_until(list, quoted ? '"' : ','));
    if (key == name) return value;
    if (quoted) take_until(list, ',');
  }
  return std::nullopt;
}

// Its own pass, so that a playlist that is broken or too large is still known to be live.
std::optional<Duration> live_lifetime(std::string_view text) {
  std::optional<double> target_seconds;
  std::optional<double> part_seconds;
  while (!text.empty()) {
    auto [tag, value] = take_tag(text);
    if (tag == "#EXT-X-ENDLIST" || tag == "#EXT-X-STREAM-INF") return std::nullopt;
    if (tag == "#EXT-X-PLAYLIST-TYPE" && value == "VOD") return std::nullopt;
    if (tag == "#EXT-X-TARGETDURATION") target_seconds = parse_decimal(value);
    if (tag == "#EXT-X-PART-INF" && take_until(value, '=') == "PART-TARGET") {
      part_seconds = parse_decimal(value);
    }
  }
  return lifetime_for(part_seconds ? part_seconds : target_seconds);
}

// "length@offset". Without an offset it begins at `implicit_begin`.
std::optional<http::ByteRange> byte_range(std::string_view text,
                                          std::optional<std::uint64_t> implicit_begin) {
  const auto length = parse_digits(take_until(text, '@'));
  const auto begin = text.empty() ? implicit_begin : parse_digits(text);
  if (!length || !begin || *length == 0 || *begin + *length >= http::kOpenEnd) return std::nullopt;
  return http::ByteRange{*begin, *begin + *length};
}

// EXT-X-DEFINE, of the second edition's sections 4.3 and 4.4.2.3.
class Definitions {
 public:
  Definitions(Reading& reading, const Provenance& from) : reading_(reading), from_(from) {}

  // A parameter that the URL lacks may be a token that was taken out of it.
  void define(std::string_view attributes) {
    if (!reading_.limit(variables_.size() < kMaxVariables)) return;
    if (const auto name = attribute(attributes, "NAME")) {
      variables_.emplace(*name, attribute(attributes, "VALUE").value_or(""));
    } else if (const auto parameter = attribute(attributes, "QUERYPARAM")) {
      variables_.emplace(*parameter,
                         http::percent_decoded(http::find_parameter(from_.target, *parameter).value_or("")));
    } else if (const auto imported = attribute(attributes, "IMPORT")) {
      if (!imports_) imports_ = from_.imports ? from_.imports() : Variables{};
      if (const auto found = imports_->find(*imported); found != imports_->end()) variables_.insert(*found);
    }
    is_used_ = true;
  }

  // The result lives as long as this does.
  std::string_view fill_in(std::string_view text) {
    if (!is_used_ || text.find("{$") == std::string_view::npos) return text;
    std::string& out = texts_.emplace_back();
    for (std::size_t at = text.find("{$"); at != std::string_view::npos; at = text.find("{$")) {
      out += text.substr(0, at);
      text.remove_prefix(at + 2);
      const auto found = variables_.find(take_until(text, '}'));
      if (!reading_.expect(found != variables_.end()) || !reading_.count_target(found->second.size())) break;
      out += found->second;
    }
    return out += text;
  }

  Variables take() { return std::move(variables_); }

 private:
  Reading& reading_;
  const Provenance& from_;
  bool is_used_ = false;
  Variables variables_;
  std::optional<Variables> imports_;
  std::deque<std::string> texts_;
};

class Playlist {
 public:
  Playlist(Reading& reading, std::string_view target) : reading_(reading), target_(target) {}

  void read(const Line& line) {
    const auto& [tag, value] = line;
    if (tag.empty()) {
      if (!value.empty()) read_uri(value);
    } else if (tag == "#EXTINF") {
      pending_.has_duration = true;
      pending_.is_channel = parse_decimal(trim(value.substr(0, value.find_first_of(", ")))).value_or(1) <= 0;
    } else if (tag == "#EXT-X-BYTERANGE") {
      pending_.range = value;
    } else if (tag == "#EXT-X-I-FRAMES-ONLY") {
      is_for_seeking_ = true;
    } else if (tag == "#EXT-X-GAP") {
      pending_.is_gap = true;
    } else if (tag == "#EXT-X-MEDIA-SEQUENCE") {
      sequence_ = leading_number(value);
    } else if (tag == "#EXT-X-SKIP") {
      skipped_ = leading_number(attribute(value, "SKIPPED-SEGMENTS").value_or(""));
    } else if (tag == "#EXT-X-TARGETDURATION") {
      target_seconds_ = parse_decimal(value).value_or(0);
    } else if (tag == "#EXT-X-PART-INF") {
      part_seconds_ = parse_decimal(attribute(value, "PART-TARGET").value_or("")).value_or(0);
    } else if (tag == "#EXT-X-PART") {
      read_part(value, /*is_published=*/true);
    } else if (tag == "#EXT-X-PRELOAD-HINT" && attribute(value, "TYPE") == "PART") {
      read_part(value, /*is_published=*/false);
    } else if (tag == "#EXT-X-MAP") {
      read_map(value);
    } else if (tag == "#EXT-X-STREAM-INF") {
      pending_.variant = value;
    } else if (tag == "#EXT-X-I-FRAME-STREAM-INF") {
      add_member("i-frames", value, attribute(value, "URI"));
    } else if (tag == "#EXT-X-MEDIA") {
      add_member(
          concat(attribute(value, "TYPE").value_or(""), " ", attribute(value, "GROUP-ID").value_or("")),
          value, attribute(value, "URI"));
    }
  }

  Manifest finish(bool live) {
    reading_.expect(!pending_.variant && (member_count_ == 0 || count_ == 0));
    if (!reading_.ok()) return {};
    return member_count_ > 0 ? master() : media(live);
  }

 private:
  // The tags that apply to the next URI.
  struct Pending {
    bool has_duration = false;
    bool is_gap = false;
    bool is_channel = false;  // An IPTV list has no durations, since each of its streams is endless.
    std::optional<std::string_view> range;
    std::optional<std::string_view> variant;
    std::uint64_t parts = 0;
    std::optional<std::string> growing_target;  // Of the segment, where its parts are ranges of it.
  };
  struct Part {
    std::uint64_t segment;
    std::uint64_t index;
    std::string target;
    bool is_published;
  };
  struct Member {
    std::string group;
    std::uint64_t bitrate = 0;
  };

  // One that shifts all positions, and so must come before the first segment.
  std::uint64_t leading_number(std::string_view text) {
    const std::uint64_t number = parse_digits(text).value_or(kLargestNumber);
    reading_.expect(count_ == 0 && number < kLargestNumber / 2);
    return number;
  }

  void read_uri(std::string_view uri) {
    const Pending tags = std::exchange(pending_, {});
    if (tags.variant) {
      add_member(std::string(kVariantGroup), *tags.variant, uri);
      return;
    }
    const auto range =
        tags.range ? byte_range(*tags.range, uri == last_uri_ ? last_end_ : std::nullopt) : std::nullopt;
    reading_.expect(tags.has_duration && range.has_value() == tags.range.has_value());
    reading_.count_segments(1);
    last_uri_ = uri;
    last_end_ = range ? std::optional(range->end) : std::nullopt;
    const std::uint64_t position = sequence_ + skipped_ + count_++;
    auto target = tags.is_gap || (tags.is_channel && target_seconds_ == 0) ? std::nullopt
                                                                           : reading_.resolve(target_, uri);
    if (target) segments_.push_back({position, std::move(*target), range});
  }

  void read_part(std::string_view attributes, bool is_published) {
    reading_.count_segments(1);
    auto target = reading_.resolve(target_, attribute(attributes, "URI").value_or(""));
    const std::uint64_t index = pending_.parts++;
    if (!target || attribute(attributes, "GAP") == "YES") return;
    if (!attribute(attributes, "BYTERANGE") && !attribute(attributes, "BYTERANGE-START")) {
      parts_.push_back({sequence_ + skipped_ + count_, index, std::move(*target), is_published});
    } else if (!pending_.growing_target) {
      pending_.growing_target = std::move(target);
    }
  }

  // Parts that are files of their own are a timeline of their own, with as many positions for each segment as
  // it can have parts.
  [[nodiscard]] std::optional<Rendition> parts_rendition() const {
    const double ratio = part_seconds_ > 0 ? std::ceil(target_seconds_ / part_seconds_ - 0.05) : 0;
    const auto each = static_cast<std::uint64_t>(std::clamp<double>(ratio, 0, kMaxPartsPerSegment));
    Rendition rendition{.group = "parts", .name = "parts", .segments = {}};
    std::vector<Segment> listed;
    for (const Part& part : parts_) {
      if (part.index >= each || part.segment >= kLargestNumber / kMaxPartsPerSegment) continue;
      listed.push_back({part.segment * each + part.index, part.target, std::nullopt});
      if (part.is_published) rendition.end_position = listed.back().position + 1;
    }
    if (rendition.end_position == 0) return std::nullopt;
    rendition.first_position = listed.front().position;
    rendition.segments = Segments(listed);
    return rendition;
  }

  void read_map(std::string_view attributes) {
    const std::string_view uri = attribute(attributes, "URI").value_or("");
    const auto range_text = attribute(attributes, "BYTERANGE");
    const auto range = range_text ? byte_range(*range_text, 0) : std::nullopt;
    reading_.expect(!uri.empty() && range.has_value() == range_text.has_value());
    reading_.count_segments(1);
    const auto target = reading_.resolve(target_, uri);
    if (!target) return;
    const std::uint64_t position = sequence_ + skipped_ + count_;
    if (count_ > 0 && (lead_ins_.empty() || lead_ins_.back().position < position))
      lead_ins_.push_back({position, *target, range});
    inits_.push_back({kInitPosition, *target, range});
  }

  void add_member(std::string group, std::string_view attributes, std::optional<std::string_view> uri) {
    reading_.limit(++member_count_ <= kMaxRenditions);
    const auto target = uri ? reading_.resolve(target_, *uri) : std::nullopt;
    if (!target) return;
    Member member{std::move(group),
                  parse_digits(attribute(attributes, "BANDWIDTH").value_or("")).value_or(0)};
    // A variant is listed once for each audio group, and an audio playlist may be a variant as well.
    const auto [known, is_new] = members_.try_emplace(*target, member);
    if (is_new || member.group.starts_with("VIDEO ")) return;
    Member& old = known->second;
    if (old.group == member.group) {
      old.bitrate = std::min(old.bitrate, member.bitrate);
    } else if (old.group.starts_with("VIDEO ") || old.group == kVariantGroup) {
      old = std::move(member);
    }
  }

  [[nodiscard]] Manifest master() const {
    std::map<std::string_view, std::vector<std::uint64_t>> bitrates;
    for (const auto& [target, member] : members_) bitrates[member.group].push_back(member.bitrate);
    std::map<std::string_view, std::vector<unsigned>> layers;
    for (const auto& [group, list] : bitrates) layers[group] = layers_by_bitrate(list);
    std::map<std::string_view, std::size_t> seen;
    Manifest manifest{.kind = Manifest::Kind::master_playlist, .renditions = {}};
    for (const auto& [target, member] : members_) {
      const std::size_t index = seen[member.group]++;
      const Segment playlist{0, target, std::nullopt};
      manifest.renditions.push_back({.group = member.group,
                                     .name = concat(index),
                                     .layer = layers[member.group][index],
                                     .segments = Segments({&playlist, 1}),
                                     .bits_per_second = member.bitrate});
    }
    return manifest;
  }

  Manifest media(bool live) {
    if (pending_.growing_target && !is_single_file(segments_))
      segments_.push_back({sequence_ + skipped_ + count_, std::move(*pending_.growing_target), std::nullopt});
    std::ranges::move(inits_, std::back_inserter(segments_));
    Manifest manifest{Manifest::Kind::media_playlist, live, {}};
    manifest.renditions.push_back({.group = "",
                                   .name = "",
                                   .first_position = sequence_,
                                   .end_position = sequence_ + skipped_ + count_,
                                   .skipped = skipped_,
                                   .segments = Segments(segments_),
                                   .lead_ins = Segments(lead_ins_),
                                   .is_for_seeking = is_for_seeking_});
    if (auto parts = parts_rendition()) manifest.renditions.push_back(std::move(*parts));
    return manifest;
  }

  Reading& reading_;
  std::string_view target_;
  Pending pending_;
  std::map<std::string, Member> members_;  // By target.
  std::size_t member_count_ = 0;
  std::vector<Segment> segments_;
  std::vector<Segment> inits_;
  std::vector<Segment> lead_ins_;
  std::vector<Part> parts_;
  bool is_for_seeking_ = false;
  double target_seconds_ = 0;
  double part_seconds_ = 0;
  std::uint64_t sequence_ = 0;
  std::uint64_t skipped_ = 0;
  std::uint64_t count_ = 0;
  std::string_view last_uri_;
  std::optional<std::uint64_t> last_end_;
};

}  // namespace

ParsedManifest parse_hls(std::string_view text, const Provenance& from) {
  const auto lifetime = live_lifetime(text);
  Reading reading(from.host);
  Definitions definitions(reading, from);
  Playlist playlist(reading, from.target);
  while (!text.empty() && reading.ok()) {
    const auto [tag, value] = take_tag(text);
    if (tag == "#EXT-X-DEFINE") {
      definitions.define(value);
    } else if (tag.empty() || tag.starts_with("#EXT-X-")) {
      playlist.read({tag, definitions.fill_in(value)});
    } else {
      playlist.read({tag, value});
    }
  }
  Manifest manifest = playlist.finish(lifetime.has_value());
  if (manifest.kind == Manifest::Kind::master_playlist) manifest.variables = definitions.take();
  return reading.result(std::move(manifest), lifetime);
}

}  // namespace ringcast::media
