// What a node holds, as its siblings learn it: a set of tags, sent whole once and then as changes.
#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "core/base/tally.h"
#include "core/peer/names.h"

namespace ringcast::peer {

// The set is first sent in this many parts, by the top byte of each tag.
inline constexpr std::uint32_t kDigestParts = Tally::kParts;

// A tag, and one byte more from its object's fingerprint. Of 100 million slots, tags alone claim one absent
// slot in 43 by chance, and these one in 11,000.
using WideTag = Tally::Member;
constexpr WideTag widened(Tag tag, Fingerprint object) { return {tag, static_cast<std::uint8_t>(object)}; }
enum class TagWidth : std::uint8_t { narrow, wide };

// How far a sibling has got.
struct DigestCursor {
  std::uint64_t change = 0;  // The number of the next one; 0 to begin afresh.
  std::uint32_t part = 0;

  static void members(auto& self, auto& each) { each(self.change, self.part); }
};

struct DigestUpdate {
  // One for each tag of an update.
  struct ExtraBytes {
    std::vector<std::uint8_t> held;
    std::vector<std::uint8_t> gone;

    static void members(auto& self, auto& each) { each(self.held, self.gone); }
  };

  bool is_fresh_start = false;
  DigestCursor next;
  std::vector<Tag> held;
  std::vector<Tag> gone;
  std::optional<ExtraBytes> extra{};  // Set if the tags are wide. It is packed apart.

  static void members(auto& self, auto& each) { each(self.is_fresh_start, self.next, self.held, self.gone); }
};

// Our own. Thread-safe.
class Digest {
 public:
  // A slot has come into a tier (1), or left one (-1).
  void count(WideTag tag, int change);
  // An update states what is true of each tag now, so parts and changes may overlap in any way. It may take
  // many milliseconds.
  [[nodiscard]] DigestUpdate after(DigestCursor cursor, TagWidth width) const;

 private:
  Tally tags_;
  mutable std::mutex mutex_;
  std::deque<WideTag> changes_;
  std::uint64_t first_change_ = 1;
  std::int64_t size_ = 0;
};

// A sibling's. One thread changes it, and any may ask what it contains.
class Claims {
 public:
  // False, and it forgets everything, if the update makes no sense or takes it past `max_tags`.
  bool apply(const DigestUpdate& update, std::size_t max_tags);
  void clear();
  [[nodiscard]] DigestCursor cursor() const { return cursor_; }

  [[nodiscard]] bool contains(WideTag tag) const {
    return tags_.contains(is_wide_ ? tag : WideTag{tag.name, 0});
  }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  Tally tags_;
  std::atomic<bool> is_wide_ = false;
  std::atomic<std::size_t> size_ = 0;
  DigestCursor cursor_;
};

}  // namespace ringcast::peer
