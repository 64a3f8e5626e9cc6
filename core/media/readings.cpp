#include "core/media/readings.h"

namespace ringcast::media {
namespace {

constexpr std::uint64_t kSegmentsKeptBehind = 16;

bool is_playlist(const Manifest& manifest) { return manifest.kind == Manifest::Kind::media_playlist; }

}  // namespace

// Two packagers behind one name may be a segment or two apart, which is no new start.
bool has_started_again(const Manifest& older, const Manifest& fresh) {
  if (!fresh.live) return false;
  if (!older.live || older.epoch != fresh.epoch) return true;
  if (!is_playlist(older) || !is_playlist(fresh)) return false;
  const Rendition& before = older.renditions.front();
  const Rendition& now = fresh.renditions.front();
  const bool has_gone_back =
      now.end_position < before.end_position || now.first_position < before.first_position;
  return has_gone_back && (now.first_position <= 1 || now.end_position <= before.first_position + 1);
}

void carry_over(const Manifest& older, Manifest& fresh) {
  if (!is_playlist(older) || !is_playlist(fresh)) return;
  Rendition& rendition = fresh.renditions.front();
  const std::uint64_t first = rendition.first_position;
  const std::uint64_t kept_behind = older.live ? std::min(first, kSegmentsKeptBehind) : 0;
  if (kept_behind + rendition.skipped > 0)
    rendition.segments.restore(older.renditions.front().segments, first - kept_behind,
                               first + rendition.skipped);
}

}  // namespace ringcast::media
