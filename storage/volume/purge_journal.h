// The latest purges that were acknowledged, for a drive that was stalled or away to catch up on.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace ringcast::storage {

struct Purge {
  std::uint64_t id = 0;        // Microseconds since 1970, and higher than any before.
  std::uint64_t previous = 0;  // The one before it, by which a gap shows.
  bool is_prefix = false;
  std::vector<std::string> keys;  // In order.

  [[nodiscard]] bool covers(const std::string& key) const;
  static void members(auto& self, auto& each) { each(self.id, self.previous, self.is_prefix, self.keys); }
};
using PurgePtr = std::shared_ptr<const Purge>;

// Thread-safe.
class PurgeJournal {
 public:
  static constexpr std::size_t kMaxBytes = 4 << 20;

  PurgePtr add(std::vector<std::string> keys, bool is_prefix);
  // For one that was saved.
  void restore(PurgePtr purge);
  // For one that a drive or an index has heard of. No later id will be this low.
  void reserve(std::uint64_t id);

  [[nodiscard]] std::uint64_t latest() const;
  [[nodiscard]] std::vector<PurgePtr> after(std::uint64_t id) const;
  [[nodiscard]] std::uint64_t highest_known() const;
  // Whether it has every purge after `id` that is known to have been made.
  [[nodiscard]] bool is_whole_after(std::uint64_t id) const;

 private:
  void insert(PurgePtr purge);

  mutable std::mutex mutex_;
  std::map<std::uint64_t, PurgePtr> purges_;
  std::size_t bytes_ = 0;
  std::uint64_t reserved_ = 0;
};

}  // namespace ringcast::storage
