#include "net/upstream/resolver.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "core/base/text.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;

// getaddrinfo doesn't tell a record's time to live.
constexpr Duration kRefreshAfter = 30s;
constexpr Duration kRetryAfter = 1s;
constexpr Duration kRememberFor = 10min;
constexpr std::size_t kMaxAddresses = 16;
constexpr std::size_t kMaxRemembered = 64;
constexpr std::size_t kMaxNames = 8192;
constexpr std::size_t kMaxQueuedNames = 4096;

Endpoints endpoints_for(const std::vector<Address>& addresses, const Endpoints& previous) {
  Endpoints endpoints;
  for (const Address& address : addresses) {
    if (endpoints.size() == kMaxAddresses) break;
    const auto same = std::ranges::find(previous, address.text(), &Endpoint::name);
    endpoints.push_back(same == previous.end() ? std::make_shared<Endpoint>(address) : *same);
  }
  return endpoints;
}

}  // namespace

struct Resolver::Name {
  struct Seen {
    access::Ip ip;
    Instant time;
  };

  void learn(const Lookup& lookup) {
    failing = lookup.addresses.empty();
    looked_up = now();
    if (!failing) endpoints = endpoints_for(lookup.addresses, endpoints);
    for (const Address& address : lookup.addresses) {
      std::erase_if(seen, [&](const Seen& each) { return each.ip == address.as_ip(); });
      if (seen.size() == kMaxRemembered) seen.erase(seen.begin());
      seen.push_back({address.as_ip(), *looked_up});
    }
  }
  [[nodiscard]] bool has_had(const access::Ip& ip) const {
    const auto found = std::ranges::find(seen, ip, &Seen::ip);
    return found != seen.end() && (is_literal || now() - found->time < kRememberFor);
  }

  std::string host;
  std::uint16_t port = 0;
  Endpoints endpoints;
  std::vector<Seen> seen;
  std::optional<Instant> looked_up;
  bool is_literal = false;
  bool under_way = false;
  bool failing = false;
  std::vector<SignalPtr> waiters;
};

Resolver::Resolver(Names names)
    : is_quiet_(names == Names::clients), max_threads_(is_quiet_ ? 32 : 4), forget_at_(kMaxNames) {}
Resolver::~Resolver() = default;

Resolver::NamePtr Resolver::add(const std::string& host, std::uint16_t port) {
  const std::lock_guard lock(mutex_);
  if (names_.size() >= forget_at_) {
    std::erase_if(names_, [](const auto& entry) { return entry.second.use_count() == 1; });
    forget_at_ = names_.size() + kMaxNames;
  }
  NamePtr& name = names_[concat(host, ":", port)];
  // Addresses from long ago may have passed to someone else.
  if (name && (name.use_count() > 1 || name->looked_up > now() - kRememberFor)) return name;
  name = std::make_shared<Name>();
  name->host = host;
  name->port = port;
  name->is_literal = access::Ip::parse(host).has_value();
  if (name->is_literal) name->learn(look_up(host, port));
  if (!name->is_literal && threads_.size() < max_threads_)
    threads_.emplace_back([this](const std::stop_token& stop) { work(stop); });
  start_lookup(name, kRefreshAfter);
  return name;
}

void Resolver::start_lookup(const NamePtr& name, Duration max_age) {
  const bool is_recent = name->looked_up > now() - (name->failing ? kRetryAfter : max_age);
  if (name->is_literal || name->under_way || is_recent || queue_.size() >= kMaxQueuedNames) return;
  name->under_way = true;
  queue_.push_back(name);
  has_work_.notify_one();
}

Endpoints Resolver::known(const NamePtr& name) {
  const std::lock_guard lock(mutex_);
  start_lookup(name, kRefreshAfter);
  return name->endpoints;
}

Task<> Resolver::await_lookup(Name& name, Loop& loop, Duration timeout) {
  const SignalPtr signal = Signal::make(loop);
  {
    const std::lock_guard lock(mutex_);
    if (!name.under_way) co_return;
    name.waiters.push_back(signal);
  }
  co_await signal->wait(now() + timeout);
  const std::lock_guard lock(mutex_);
  std::erase(name.waiters, signal);
}

Task<Endpoints> Resolver::resolve(NamePtr name, Loop& loop, Duration timeout) {
  if (known(name).empty()) co_await await_lookup(*name, loop, timeout);
  co_return known(name);
}

Task<bool> Resolver::has_address(NamePtr name, access::Ip ip, Loop& loop, Duration timeout) {
  {
    const std::lock_guard lock(mutex_);
    if (name->has_had(ip)) co_return true;
    start_lookup(name, kRetryAfter);
  }
  co_await await_lookup(*name, loop, timeout);
  const std::lock_guard lock(mutex_);
  co_return name->has_had(ip);
}

void Resolver::work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (has_work_.wait(lock, stop, [this] { return !queue_.empty(); }) && !stop.stop_requested()) {
    const NamePtr name = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    const Lookup lookup = look_up(name->host, name->port);
    lock.lock();
    if (lookup.addresses.empty() && !name->failing)
      spdlog::log(is_quiet_ ? spdlog::level::debug : spdlog::level::warn, "cannot resolve {}: {}", name->host,
                  lookup.error);
    name->learn(lookup);
    name->under_way = false;
    for (const SignalPtr& waiter : name->waiters) waiter->notify();
  }
}

}  // namespace ringcast::net
