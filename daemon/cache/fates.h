// What last became of each key, so that an operator can ask why it isn't cached.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "core/base/time.h"
#include "core/http/freshness.h"

namespace ringcast {

enum class Fate : std::uint8_t { stored, unstored, declined, evicted, outdated, purged };
inline constexpr auto kFateNames =
    std::to_array<std::string_view>({"stored", "unstored", "declined", "evicted", "outdated", "purged"});

// Lossy: keys that share a place push each other out. Thread-safe, with no lock.
class Fates {
 public:
  struct Note {
    Fate fate;
    http::Unstored reason;  // For `unstored`.
    std::uint32_t seconds_ago;
  };

  void note(std::uint64_t key_hash, Fate fate, Instant now, http::Unstored reason = {}) {
    notes_[key_hash % kNotes].store({tag_of(key_hash), fate, reason, seconds_of(now)},
                                    std::memory_order_relaxed);
  }

  [[nodiscard]] std::optional<Note> recall(std::uint64_t key_hash, Instant now) const {
    const Packed note = notes_[key_hash % kNotes].load(std::memory_order_relaxed);
    if (note.tag != tag_of(key_hash)) return std::nullopt;
    return Note{note.fate, note.reason, seconds_of(now) - std::min(note.second, seconds_of(now))};
  }

 private:
  static constexpr std::size_t kNotes = 131'072;
  struct alignas(8) Packed {
    std::uint16_t tag;  // Never 0 in one that has been written.
    Fate fate;
    http::Unstored reason;
    std::uint32_t second;
  };

  static std::uint16_t tag_of(std::uint64_t key_hash) {
    return std::max<std::uint16_t>(1, static_cast<std::uint16_t>(key_hash >> 48U));
  }
  static std::uint32_t seconds_of(Instant time) {
    return static_cast<std::uint32_t>(to_seconds(time.time_since_epoch()));
  }

  std::vector<std::atomic<Packed>> notes_{kNotes};
};

}  // namespace ringcast
