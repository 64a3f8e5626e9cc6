#include "daemon/fetch/context.h"

#include "daemon/fetch/flash_source.h"
#include "daemon/fetch/origin_source.h"
#include "daemon/fetch/sibling_source.h"

namespace ringcast {

FetchContext::FetchContext(const FetchParts& parts, net::Resolver& resolver, std::size_t max_connections)
    : FetchParts(parts),
      upstream(loop, resolver, max_connections),
      peer_upstream(loop, resolver, max_connections) {
  if (cache.flash) sources.push_back(std::make_unique<FlashSource>(*this, *cache.flash));
  if (cluster != nullptr) sources.push_back(std::make_unique<SiblingSource>(*this));
  sources.push_back(std::make_unique<OriginSource>(*this));
}

}  // namespace ringcast
