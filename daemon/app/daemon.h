// The running proxy: its listeners, event loops and cache.
#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <vector>

#include "config/load.h"
#include "daemon/admin/admin.h"
#include "daemon/app/loop_thread.h"
#include "daemon/site/generation.h"
#include "daemon/telemetry/metrics.h"
#include "net/io/listener.h"
#include "net/server/server.h"

namespace ringcast {

class PeerClient;
class LedgerFile;
class Reloader;
struct Shared;

// Serves from construction to destruction.
class Daemon final : public Node {
 public:
  // `config` is what `sources` gave. Throws if an address can't be bound or a file can't be opened.
  Daemon(const config::Config& config, const config::Sources& sources);
  ~Daemon() override;

  [[nodiscard]] const std::vector<net::Address>& addresses() const { return addresses_; }
  [[nodiscard]] const net::Address& admin_address() const { return admin_address_; }
  Shared& shared() { return *shared_; }
  Reloader& reloader() { return *reloader_; }
  [[nodiscard]] Snapshot snapshot() const override;
  ReloadState reload() override;

  // Stops accepting clients. Responses under way go on.
  void begin_drain();
  [[nodiscard]] bool draining() const override { return draining_; }
  [[nodiscard]] bool drained() const;

  // Work that no request should wait for. Call about ten times a second.
  void tidy();

 private:
  struct ProxyLoop;
  struct AdminLoop;

  void open_to_clients(std::vector<net::Listener>& listeners, net::Role role, bool is_tls,
                       std::string_view label);
  // The part of a snapshot that takes no lock.
  [[nodiscard]] Snapshot loop_counts() const;
  void start_threads();
  void spread(const GenerationPtr& generation);
  void join_siblings(std::vector<net::Listener> listeners);

  std::unique_ptr<Shared> shared_;
  std::unique_ptr<Reloader> reloader_;
  std::unique_ptr<LedgerFile> ledger_;
  std::unique_ptr<PeerClient> peer_client_;
  std::vector<std::unique_ptr<ProxyLoop>> proxies_;
  std::unique_ptr<AdminLoop> admin_;
  std::vector<net::Address> addresses_;
  net::Address admin_address_;
  std::atomic<bool> draining_ = false;
  std::atomic<std::size_t> loops_draining_ = 0;
  Instant next_trim_;
  Instant next_ledger_save_;
  std::uint64_t fills_at_last_trim_ = 0;
  std::list<LoopThread> threads_;  // Last, so that they end before anything that they use.
};

}  // namespace ringcast
