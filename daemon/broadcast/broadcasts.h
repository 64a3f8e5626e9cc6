// The broadcasts that are on the air, and the memory that their windows share.
#pragma once

#include <map>

#include "daemon/broadcast/broadcast.h"

namespace ringcast {

// Thread-safe.
class Broadcasts {
 public:
  explicit Broadcasts(std::uint64_t ram) : budget_(ram / 2) {}

  // Null if none is for this request.
  [[nodiscard]] std::shared_ptr<Broadcast> find(std::string_view key, http::FieldSpan request) const;
  // False if there is no room for another window.
  bool add(const std::shared_ptr<Broadcast>& broadcast);
  void remove(const Broadcast& broadcast);

  // The most that one window may take now.
  [[nodiscard]] std::uint64_t window_bytes() const;
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  const std::uint64_t budget_;
  std::atomic<std::size_t> size_ = 0;
  mutable std::mutex mutex_;
  std::multimap<std::string_view, std::shared_ptr<Broadcast>> by_key_;
};

}  // namespace ringcast
