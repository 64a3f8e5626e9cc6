// A limit that several parts share. Any one may take all that the others leave.
#pragma once

#include <cstdint>
#include <utility>

#include "core/base/relaxed.h"

namespace ringcast {

struct Quota {
  std::uint64_t limit = 0;
  std::uint64_t parts = 0;
  Relaxed<std::uint64_t> used{};
};

// One part's use. Parts are made before threads share the quota.
class QuotaShare {
 public:
  explicit QuotaShare(Quota& quota) : quota_(quota) { ++quota.parts; }

  void set(std::uint64_t used) {
    if (used != used_) quota_.used.add(used - std::exchange(used_, used));
  }
  // Whether this part must give something up if it uses this much. One within an even share never must.
  bool is_exceeded_by(std::uint64_t used) {
    set(used);
    return used * quota_.parts > quota_.limit && quota_.used > quota_.limit;
  }
  [[nodiscard]] std::uint64_t own() const { return used_; }
  [[nodiscard]] std::uint64_t of_all() const { return quota_.used; }

 private:
  Quota& quota_;
  std::uint64_t used_ = 0;
};

}  // namespace ringcast
