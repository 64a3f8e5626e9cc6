// A response from the origin that one request keeps open after a fill has ended. A signed link may expire
// during a long download, and then no new request for a later gap succeeds, while the old one still can.
#pragma once

#include "core/http/range.h"
#include "net/upstream/upstream.h"
#include "storage/ram/slot_owner.h"

namespace ringcast {

// A response's body, and the bytes of the object that it has yet to give.
struct Supply {
  net::Upstream::Lease connection;
  http::ContentRange rest;
};

// Belongs to the request's loop.
class Standby {
 public:
  [[nodiscard]] bool is_empty() const { return !supply_.connection && !promised_from_; }
  // A fill is using a response that goes on past `offset`, and will leave it here.
  void promise(std::uint64_t offset) { promised_from_ = offset; }
  void withdraw_promise() { promised_from_.reset(); }
  // Keeps a response of the object if it has more to give.
  void keep(const storage::SlotOwner& object, Supply supply) {
    if (supply.connection->body_done()) return;
    version_ = object.name_of(0).version;
    supply_ = std::move(supply);
  }

  [[nodiscard]] bool will_have(std::uint64_t offset) const {
    return promised_from_ && *promised_from_ <= offset;
  }
  // Without a connection unless it has that byte of that object.
  Supply take(const storage::SlotOwner& object, std::uint64_t offset) {
    const bool has_it =
        version_ == object.name_of(0).version && supply_.rest.range.contains({offset, offset + 1});
    return has_it ? std::exchange(supply_, {}) : Supply{};
  }

 private:
  Supply supply_;
  std::uint64_t version_ = 0;
  std::optional<std::uint64_t> promised_from_;
};

}  // namespace ringcast
