#include "daemon/flow/purger.h"

#include "daemon/site/subject.h"
#include "net/io/reply.h"

namespace ringcast {

std::vector<std::string> Purger::keys_of(std::string_view urls, bool is_prefix) const {
  const GenerationPtr generation = generation_.get();
  const Cluster::Members guests = cluster_ != nullptr && cluster_->settings.lends
                                      ? cluster_->members()
                                      : std::make_shared<std::vector<SiblingPtr>>();
  std::vector<std::string> keys;
  while (!urls.empty()) {
    const auto client_url = ClientUrl::parse(take_until(urls, '\n'));
    if (!client_url) continue;
    for (const auto& [site, target, key] : subjects_of(*generation, *client_url, is_prefix)) {
      keys.push_back(key);
      for (const SiblingPtr& guest : *guests)
        keys.push_back(peer::guest_site(guest->id, site->id) + key.substr(site->id.size()));
    }
  }
  return keys;
}

net::Task<std::optional<std::size_t>> Purger::purge(net::Loop& loop, Counters& counters, std::string urls,
                                                    bool is_prefix) {
  net::Reply<std::optional<std::size_t>> reply(loop);
  chores_.post([this, urls = std::move(urls), is_prefix, give = reply.giver()] {
    cache_.purge(keys_of(urls, is_prefix), is_prefix, give);
  });
  const auto answer = co_await reply.wait(net::now() + kPurgeTimeout);
  const std::optional<std::size_t> objects = answer.value_or(std::nullopt);
  counters.purged_objects.add(objects.value_or(0));
  co_return objects;
}

}  // namespace ringcast
