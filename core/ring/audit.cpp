#include "core/ring/audit.h"

namespace ringcast::ring {
namespace {

// A slot is watched for about as long as it would be kept, but a young cache can't wait long to learn.
constexpr double kReadsWatchedFor = 0.5;
constexpr double kShareOfUptime = 0.25;
constexpr std::int64_t kMaxStretches = 16;
constexpr double kLongestWatchSeconds = 86'400;

}  // namespace

void Audit::settle(const Probe& probe) {
  Corrections& corrections = rings_.corrections(probe.shape);
  const auto& [forecast, audience] = probe.forecast;
  std::array<float, kSources> corrected{};
  float all = 1e-9F;
  for (std::size_t i = 0; i < kSources; ++i)
    all += corrected[i] = forecast[i] * corrections.factor(static_cast<Source>(i), audience);
  for (std::size_t i = 0; i < kSources; ++i) {
    if (forecast[i] > 0)
      corrections.count(static_cast<Source>(i), audience, probe.weight * forecast[i],
                        probe.weight * static_cast<float>(probe.reads) * corrected[i] / all);
  }
}

void Audit::watch(std::uint64_t key, const Rendition& rendition, std::int64_t position, double worth) {
  Probe& probe = probe_at(rendition, position);
  settle(probe);
  const double now = rings_.now();
  if (began_ < 0) began_ = now;
  const double seconds =
      std::min({kReadsWatchedFor / (worth + 1e-30), (now - began_) * kShareOfUptime, kLongestWatchSeconds});
  // The stretches of a long title share most of their readers, and so count as one.
  const auto stretches = std::clamp<std::int64_t>(rendition.ring->last / kStretchPositions, 1, kMaxStretches);
  probe = {key,
           now + seconds,
           reads_within(rings_, rendition, position, seconds),
           1 / static_cast<float>(stretches),
           0,
           rendition.ring->shape};
}

}  // namespace ringcast::ring
