// DNS for the event loops. Lookups run on threads of their own, and known addresses serve meanwhile.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "net/io/address.h"
#include "net/io/loop.h"

namespace ringcast::net {

// One address of a server, and what all loops know of its health.
struct Endpoint {
  explicit Endpoint(const Address& its_address) : address(its_address), name(its_address.text()) {}

  const Address address;
  const std::string name;
  std::atomic<Instant> down_until{};  // The epoch while it is healthy.
};
using Endpoints = std::vector<std::shared_ptr<Endpoint>>;

// Thread-safe.
class Resolver {
 public:
  struct Name;
  using NamePtr = std::shared_ptr<Name>;

  // Whose names it is given. Those of clients are many, and their failures are no news.
  enum class Names : std::uint8_t { operators, clients };

  explicit Resolver(Names names = Names::operators);
  ~Resolver();

  // A name that nobody holds may be forgotten.
  NamePtr add(const std::string& host, std::uint16_t port);

  // Never waits. Starts a lookup if the last is old; one that fails leaves the known addresses in use.
  Endpoints known(const NamePtr& name);
  // Waits for a lookup under way, if the name has no address yet.
  Task<Endpoints> resolve(NamePtr name, Loop& loop, Duration timeout);
  // Whether a lookup has lately given this address. If none has, it waits for another.
  Task<bool> has_address(NamePtr name, access::Ip ip, Loop& loop, Duration timeout);

 private:
  void start_lookup(const NamePtr& name, Duration max_age);
  Task<> await_lookup(Name& name, Loop& loop, Duration timeout);
  void work(const std::stop_token& stop);

  const bool is_quiet_;
  const std::size_t max_threads_;
  std::mutex mutex_;
  std::condition_variable_any has_work_;
  std::unordered_map<std::string, NamePtr> names_;
  std::size_t forget_at_;
  std::deque<NamePtr> queue_;
  std::vector<std::jthread> threads_;
};

}  // namespace ringcast::net
