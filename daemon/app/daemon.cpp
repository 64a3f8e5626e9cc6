#include "daemon/app/daemon.h"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include <future>

#include "daemon/app/listeners.h"
#include "daemon/app/machine.h"
#include "daemon/app/reloader.h"
#include "daemon/cluster/ledger_file.h"
#include "daemon/flow/request_flow.h"
#include "daemon/peers/peer_client.h"
#include "daemon/peers/peer_service.h"
#include "daemon/peers/report.h"
#include "daemon/telemetry/version.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kAccessLogDelay = 200ms;
constexpr Duration kSightingsDelay = 100ms;
constexpr Duration kLedgerInterval = 5s;
constexpr std::size_t kRoomForPeerFields = 4 * kKiB;
constexpr Duration kTrimInterval = 1s;
constexpr std::size_t kThreadsForEachDrive = 3;
constexpr std::size_t kOtherThreads = 32;
constexpr std::uint64_t kRamForEachHugePageMended = 8 * kGiB;  // In one call of tidy().

net::ServerLimits limits_for(const config::Config& config, std::size_t threads) {
  return {config.max_head_size,    (config.max_connections + threads - 1) / threads,
          config.head_timeout,     config.idle_timeout,
          config.progress_timeout, static_cast<std::uint32_t>(config.http2 ? config.max_streams : 0)};
}

net::Task<> flush_access_log(Worker& worker) {
  for (bool running = true; running; worker.flush_access_log())
    running = co_await worker.loop.sleep(kAccessLogDelay);
}

net::Task<> hand_over_sightings(Worker& worker) {
  for (bool running = true; running; worker.cluster->add_sightings(std::exchange(worker.sightings, {})))
    running = co_await worker.loop.sleep(kSightingsDelay);
}

// Empty without flash.
std::string in_flash_index(const config::Flash& flash, std::string_view name) {
  if (flash.paths.empty()) return "";
  return concat(flash.index.empty() ? flash.paths.front() + ".index" : flash.index, "/", name);
}

std::string ledger_path(const config::Config& config) {
  return config.peers.ledger.empty() ? in_flash_index(config.flash, "ledger") : config.peers.ledger;
}

std::string fill_queue_path(const config::Config& config) {
  if (!config.fill_queue.empty()) return config.fill_queue;
  const char* const folders = secure_getenv("STATE_DIRECTORY");
  std::string_view rest = folders != nullptr ? folders : "";
  if (!config.flash.paths.empty() || rest.empty()) return in_flash_index(config.flash, "fill-queue");
  return concat(take_until(rest, ':'), "/fill-queue");
}

}  // namespace

struct Daemon::ProxyLoop {
  ProxyLoop(Shared& shared, std::size_t lane, const MachineFit& fit)
      : threads(fit.threads),
        is_zero_copy(shared.config.zero_copy && storage::Arena::can_splice()),
        worker(shared.make_worker(lane, threads)),
        splicer(fit.pipe_bytes),
        proxy(worker),
        server(context(), proxy) {
    if (!fit.cpus.empty()) worker.loop.post([cpu = fit.cpus[lane]] { pin_this_thread(cpu); });
    if (!shared.cluster) return;
    peer_service = std::make_unique<PeerService>(worker, shared.purger, shared.digests);
    peer_server = std::make_unique<net::Server>(context(), *peer_service);
  }

  net::ServerContext context() { return {worker.loop, {}, splices() ? &splicer : nullptr}; }

  [[nodiscard]] bool splices() const { return is_zero_copy && splicer.usable(); }

  void adopt(const GenerationPtr& generation) {
    worker.adopt(generation);
    server.limits() = limits_for(generation->config, threads);
    for (net::ListenOptions& options : server.listen_options()) {
      if (options.choose_certificate) options.tls = generation->credentials.listener;
      if (options.role != net::Role::interceptor) options.balancers = generation->config.proxy_protocol_from;
    }
    if (!peer_server) return;
    peer_server->limits() = server.limits();
    peer_server->limits().head_bytes += kRoomForPeerFields;
    peer_server->limits().streams = 0;
  }

  const std::size_t threads;
  const bool is_zero_copy;
  Worker worker;
  net::Splicer splicer;
  Proxy proxy;
  net::Server server;
  std::unique_ptr<PeerService> peer_service;
  std::unique_ptr<net::Server> peer_server;
};

// It has a worker of its own, so that what an operator fetches takes no time from viewers' loops.
struct Daemon::AdminLoop {
  AdminLoop(Daemon& node, Shared& shared, std::size_t threads)
      : worker(shared.make_worker(threads, threads)),
        filler(worker, shared.chores, fill_queue_path(shared.config),
               [&node] { return node.loop_counts().origin_bytes(); }),
        admin(node, worker, shared.purger, filler, shared.chores),
        server({worker.loop, {}}, admin) {}

  Worker worker;
  Filler filler;
  Admin admin;
  net::Server server;
};

Daemon::Daemon(const config::Config& config, const config::Sources& sources) {
  const MachineFit fit = fit_machine(config);
  const std::size_t threads = fit.threads;
  // By default there are eight heaps for each core, and a loop could share one with a thread that is loading
  // a drive.
  mallopt(M_ARENA_MAX,
          static_cast<int>(threads + kThreadsForEachDrive * config.flash.paths.size() + kOtherThreads));
  Listeners listeners(config, threads);
  shared_ = std::make_unique<Shared>(
      config, threads,
      listeners.peers.empty() ? std::nullopt : std::optional(listeners.peers.front().address));
  reloader_ = std::make_unique<Reloader>(
      *shared_, sources,
      std::ranges::all_of(listeners.admin, &net::Address::is_loopback, &net::Listener::address),
      [this](const GenerationPtr& generation, const std::vector<SiblingPtr>& added) {
        if (peer_client_) peer_client_->meet(added);
        spread(generation);
      });
  for (std::size_t lane = 0; lane < threads; ++lane)
    proxies_.push_back(std::make_unique<ProxyLoop>(*shared_, lane, fit));
  admin_ = std::make_unique<AdminLoop>(*this, *shared_, threads);

  spdlog::info("ringcast {}: {} threads, {} of RAM in slots of {}, policy {}", version(), threads,
               format_size(config.ram), format_size(shared_->cache.slot_size), config.policy);
  if (threads > 1 && config.partitions != 1 && shared_->cache.ram.partitions() == 1)
    spdlog::warn("policy {} can't be divided into partitions, so all loops share one lock", config.policy);
  if (config.zero_copy && !std::ranges::all_of(proxies_, &ProxyLoop::splices)) {
    spdlog::warn("this system allows no zero-copy sending, so bodies are copied");
  }
  if (shared_->icp) spdlog::info("ICP on {}", shared_->icp->address().text());
  if (shared_->cluster) join_siblings(std::move(listeners.peers));
  open_to_clients(listeners.tls, net::Role::server, /*is_tls=*/true, "TLS");
  open_to_clients(listeners.proxy, net::Role::proxy, /*is_tls=*/false, "forwarding");
  open_to_clients(listeners.interceptors, net::Role::interceptor, /*is_tls=*/false, "intercepting");
  open_to_clients(listeners.plain, net::Role::server, /*is_tls=*/false, "listening");
  std::ranges::transform(listeners.plain, std::back_inserter(addresses_), &net::Listener::address);
  for (net::Listener& listener : listeners.admin) {
    admin_->server.accept_from(std::move(listener.sockets.front()));
    spdlog::info("admin on {}", listener.address.text());
  }
  admin_address_ = listeners.admin.front().address;
  start_threads();
}

void Daemon::start_threads() {
  const auto start = [this](Worker& worker, const std::string& name) {
    net::spawn(worker.upstream.sweep());
    net::spawn(worker.peer_upstream.sweep());
    if (shared_->config.peers.is_shard) net::spawn(hand_over_sightings(worker));
    net::spawn(flush_access_log(worker));
    threads_.emplace_back(worker.loop, name);
  };
  for (const auto& proxy : proxies_) {
    proxy->adopt(shared_->generation.get());
    start(proxy->worker, concat("loop-", proxy->worker.lane));
  }
  admin_->worker.adopt(shared_->generation.get());
  net::spawn(admin_->filler.run());
  start(admin_->worker, "admin");
  threads_.emplace_back(shared_->chores, "chores");
  if (peer_client_) threads_.emplace_back(peer_client_->loop, "siblings");
  if (peer_client_) threads_.emplace_back(shared_->digests, "digests");
}

void Daemon::open_to_clients(std::vector<net::Listener>& listeners, net::Role role, bool is_tls,
                             std::string_view label) {
  for (net::Listener& listener : listeners) {
    for (const auto& proxy : proxies_) {
      const Worker& worker = proxy->worker;
      net::ListenOptions options{.role = role, .is_inherited = listener.is_inherited};
      if (is_tls) {
        options.choose_certificate = [&worker](std::string_view name) {
          return worker.generation->sites.certificate_for(name);
        };
      }
      proxy->server.accept_from(std::move(listener.sockets[worker.lane]), std::move(options));
    }
    spdlog::info("{} on {}", label, listener.address.text());
  }
}

void Daemon::spread(const GenerationPtr& generation) {
  std::vector<std::future<void>> all_done;
  const auto run_on = [&all_done](net::Loop& loop, auto work) {
    const auto task = std::make_shared<std::packaged_task<void()>>(work);
    all_done.push_back(task->get_future());
    loop.post([task] { (*task)(); });
  };
  for (const auto& proxy : proxies_) run_on(proxy->worker.loop, [&] { proxy->adopt(generation); });
  run_on(admin_->worker.loop, [&] { admin_->worker.adopt(generation); });
  for (const auto& done : all_done) done.wait();
}

void Daemon::join_siblings(std::vector<net::Listener> listeners) {
  Cluster& cluster = *shared_->cluster;
  const std::string ledger = ledger_path(shared_->config);
  if (!ledger.empty() && !cluster.settings.is_shard) ledger_ = std::make_unique<LedgerFile>(cluster, ledger);
  cluster.on_down = [this](const SiblingPtr& sibling) {
    const auto end_waits = [&sibling](Worker& worker) {
      worker.loop.post([&worker, sibling] { worker.peer_upstream.cancel(sibling->group); });
    };
    for (const auto& proxy : proxies_) end_waits(proxy->worker);
    end_waits(admin_->worker);
  };
  for (net::Listener& listener : listeners) {
    for (std::size_t lane = 0; lane < proxies_.size(); ++lane)
      proxies_[lane]->peer_server->accept_from(
          std::move(listener.sockets[lane]),
          {.tls = shared_->generation.get()->credentials.peer_server, .is_inherited = listener.is_inherited});
    spdlog::info("peers on {}", listener.address.text());
  }
  peer_client_ =
      std::make_unique<PeerClient>(cluster, shared_->cache, shared_->generation, shared_->resolver);
}

Daemon::~Daemon() {
  reloader_->stop();
  threads_.clear();
  // The threads of these wake tasks, so they must end while the loops still exist.
  peer_client_.reset();
  shared_->icp.reset();
  if (shared_->cache.flash) shared_->cache.flash->close();
  for (const auto& proxy : proxies_) proxy->worker.flush_access_log();
}

Snapshot Daemon::loop_counts() const {
  Snapshot snapshot;
  for (const auto& proxy : proxies_) {
    snapshot.loops.push_back(&proxy->worker.counters);
    snapshot.client_connections += proxy->server.connections();
    snapshot.origin_connections += proxy->worker.upstream.connections();
  }
  snapshot.loops.push_back(&admin_->worker.counters);
  snapshot.origin_connections += admin_->worker.upstream.connections();
  return snapshot;
}

Snapshot Daemon::snapshot() const {
  Snapshot snapshot = loop_counts();
  snapshot.reloads = reloader_->report();
  snapshot.ram = shared_->cache.ram.usage();
  if (shared_->cache.flash) snapshot.flash = shared_->cache.flash->usage();
  snapshot.siblings = report_siblings(shared_->cache, shared_->cluster.get(), shared_->icp.get());
  snapshot.read_ahead_bytes = shared_->read_aheads.bytes();
  shared_->admission.report(snapshot);
  snapshot.failing_credentials = shared_->generation.get()->credentials.failing();
  snapshot.objects = shared_->cache.index.objects();
  snapshot.queued_titles = admin_->filler.queued();
  snapshot.broadcasts = shared_->broadcasts.size();
  snapshot.dropped_log_batches = shared_->access_log.dropped_batches();
  return snapshot;
}

ReloadState Daemon::reload() { return reloader_->reload(); }

void Daemon::begin_drain() {
  draining_ = true;
  for (const auto& proxy : proxies_) {
    proxy->worker.loop.post([this, &loop = *proxy] {
      loop.server.drain();
      if (loop.peer_server) loop.peer_server->drain();
      ++loops_draining_;
    });
  }
}

bool Daemon::drained() const {
  return loops_draining_ == proxies_.size() && loop_counts().client_connections == 0;
}

void Daemon::tidy() {
  const Snapshot counts = loop_counts();
  shared_->admission.count_traffic(counts.sent_bytes(), counts.origin_bytes());
  shared_->read_aheads.count_sent(counts.sent_bytes());
  shared_->cache.ram.refresh();
  shared_->cache.ram.arena().mend_huge_pages(1 + shared_->config.ram / kRamForEachHugePageMended);
  if (ledger_ && net::now() >= next_ledger_save_) {
    ledger_->save();
    next_ledger_save_ = net::now() + kLedgerInterval;
  }
  if (net::now() < next_trim_) return;
  next_trim_ = net::now() + kTrimInterval;
  reloader_->refresh_credentials();
  shared_->destinations.refresh();
  // malloc keeps a heap for each thread. Without this, each could stay as large as all the metadata once was.
  const std::uint64_t fills = counts.sum(std::mem_fn(&Counters::fills_begun));
  // It holds each heap's lock, which takes too long while drives are loading.
  if (shared_->cache.flash && shared_->cache.flash->usage().loading_devices > 0) return;
  if (std::exchange(fills_at_last_trim_, fills) != fills) static_cast<void>(malloc_trim(0));
}

}  // namespace ringcast
