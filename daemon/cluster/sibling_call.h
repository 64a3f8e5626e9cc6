// The side of a request that only a sibling's has: its answer is signed, and its body goes in checked frames.
#pragma once

#include "daemon/cluster/cluster.h"
#include "net/server/exchange.h"

namespace ringcast {

class SiblingCall {
 public:
  SiblingCall(Cluster& cluster, Cluster::Caller caller, net::Exchange& exchange)
      : cluster_(cluster), caller_(std::move(caller)), exchange_(exchange) {}

  [[nodiscard]] Sibling* sibling() const { return caller_.sibling.get(); }
  // 0 for one that isn't a member.
  [[nodiscard]] peer::NodeId id() const { return caller_.sibling ? caller_.sibling->id.load() : 0; }

  // In place of Exchange::end_head(). `head` is what begin_head() gave.
  void end_head(std::string& head, const Signature::Body& body);
  // Call before each write. Gives as much of the pieces as belongs to the current frame.
  std::span<std::string_view> frame(std::span<std::string_view> pieces);
  void wrote(std::size_t bytes);
  // The same, for bytes of an object, which are a favour.
  void served(std::size_t bytes) {
    wrote(bytes);
    cluster_.count_sent(sibling(), bytes);
  }
  // A whole answer.
  net::Task<> reply(unsigned status, std::string_view body);

 private:
  Cluster& cluster_;
  const Cluster::Caller caller_;
  net::Exchange& exchange_;
  std::uint64_t seed_ = 0;
  std::size_t frame_left_ = 0;
};

}  // namespace ringcast
