#include "daemon/peers/report.h"

namespace ringcast {
namespace {

SiblingSnapshot counts_of(const Sibling& sibling) {
  return {sibling.address,         sibling.is_up() ? 1U : 0U, sibling.received_bytes,
          sibling.sent_bytes,      sibling.false_hits,        sibling.failures,
          sibling.refused_digests, sibling.claimed_slots(),   sibling.placed_bytes};
}

}  // namespace

std::vector<SiblingSnapshot> report_siblings(Cache& cache, Cluster* cluster, const IcpAgent* icp) {
  std::vector<SiblingSnapshot> all;
  if (icp != nullptr) {
    for (const IcpAgent::Peer& peer : icp->peers()) all.push_back(counts_of(*peer.sibling));
  }
  if (cluster == nullptr) return all;
  peer::Lending::Bytes guests;
  if (cache.flash) guests = cache.flash->lent().held;
  const Cluster::Members members = cluster->members();
  for (const SiblingPtr& sibling : *members) {
    if (sibling->is_self) continue;
    SiblingSnapshot& counts = all.emplace_back(counts_of(*sibling));
    counts.guest_bytes = guests[sibling->id];
    counts.reputation =
        cluster->with_ledger([&](const peer::Ledger& ledger) { return ledger.reputation(sibling->id); });
  }
  return all;
}

}  // namespace ringcast
