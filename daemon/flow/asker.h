// Who a request is from.
#pragma once

#include <cstdint>

#include "daemon/cluster/sibling_call.h"

namespace ringcast {

class Asker {
 public:
  static Asker viewer() { return Asker(Kind::viewer); }
  // The admin API, whose bytes go to no client.
  static Asker an_operator() { return Asker(Kind::an_operator); }
  // A request on the peer listener.
  explicit Asker(SiblingCall& sibling) : kind_(Kind::sibling), sibling_(&sibling) {}
  explicit Asker(Sibling& icp_peer) : kind_(Kind::icp_peer), icp_peer_(&icp_peer) {}

  [[nodiscard]] bool is_viewer() const { return kind_ == Kind::viewer; }
  [[nodiscard]] bool is_operator() const { return kind_ == Kind::an_operator; }
  [[nodiscard]] bool is_cache() const { return kind_ == Kind::sibling || kind_ == Kind::icp_peer; }
  // Each is null for any other kind.
  [[nodiscard]] SiblingCall* sibling() const { return sibling_; }
  [[nodiscard]] Sibling* icp_peer() const { return icp_peer_; }

 private:
  enum class Kind : std::uint8_t { viewer, an_operator, sibling, icp_peer };

  explicit Asker(Kind kind) : kind_(kind) {}

  Kind kind_;
  SiblingCall* sibling_ = nullptr;
  Sibling* icp_peer_ = nullptr;
};

}  // namespace ringcast
