#include "daemon/admin/purge.h"

#include <list>

#include "core/base/display.h"
#include "net/io/side_task.h"

namespace ringcast {
namespace {

constexpr std::size_t kPurgeBatchBytes = 2 * kMiB;
constexpr std::size_t kMaxCountBytes = 32;

net::Task<> purge_at_sibling(FetchContext& context, SiblingPtr sibling, std::string_view urls, bool is_prefix,
                             NodePurge& outcome) {
  const Cluster& cluster = *context.cluster;
  while (!urls.empty() && outcome.error.empty()) {
    Sibling::Request request{"POST", is_prefix ? "/purge?prefix=true" : "/purge"};
    request.body = urls.substr(0, urls.find('\n', kPurgeBatchBytes));
    urls.remove_prefix(request.body.size());
    // One that stops answering its polls is given up long before this.
    request.timeout = sibling->is_up() ? kPurgeTimeout : cluster.settings.timeout;
    const Sibling::Answer answer =
        co_await sibling->ask(context.peer_upstream, cluster.name, std::move(request));
    net::Error error = answer.error;
    if (answer.connection)
      error = co_await answer.connection->checked_body().take_whole(kMaxCountBytes, cluster.settings.timeout);
    if (error != net::Error::none) {
      outcome.error = error == net::Error::cancelled ? "it is down" : describe(error);
    } else if (!answer.connection) {
      outcome.error =
          answer.status == 507 ? "its flash index has not recorded it" : concat("it answers ", answer.status);
    } else {
      outcome.objects += parse_digits(answer.connection->checked_body().unread()).value_or(0);
    }
  }
}

}  // namespace

net::Task<std::vector<NodePurge>> purge_everywhere(FetchContext& context, Purger& purger, std::string urls,
                                                   bool is_prefix) {
  std::vector<SiblingPtr> others;
  if (context.is_shard()) others = *context.cluster->members();
  std::erase_if(others, [](const SiblingPtr& each) { return each->is_self.load(); });
  std::vector<NodePurge> outcomes(others.size() + 1);
  std::list<net::SideTask> asks;
  for (const SiblingPtr& sibling : others) {
    NodePurge& outcome = outcomes[asks.size() + 1];
    outcome.node = sibling->address;
    asks.emplace_back(context.loop).start([&] {
      return purge_at_sibling(context, sibling, urls, is_prefix, outcome);
    });
  }
  const std::optional<std::size_t> objects =
      co_await purger.purge(context.loop, context.counters, urls, is_prefix);
  outcomes.front().objects = objects.value_or(0);
  if (!objects)
    outcomes.front().error =
        "purged from RAM, but the flash index has not recorded it, so a restart may undo it";
  for (net::SideTask& ask : asks) co_await ask.join();
  if (!context.is_shard()) co_return outcomes;
  for (const std::string& name : context.cluster->missing_nodes())
    outcomes.push_back({printable(name), 0, "DNS no longer lists it"});
  co_return outcomes;
}

}  // namespace ringcast
