// The settings as typed values. settings.cpp and site_settings.cpp have their keys, defaults, bounds and
// meanings.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/access/cors.h"
#include "core/access/ip.h"
#include "core/base/time.h"
#include "core/fill/window.h"
#include "core/flash/options.h"
#include "core/http/key.h"
#include "core/http/validators.h"
#include "core/policy/options.h"
#include "core/ring/admission.h"

namespace ringcast::config {

struct HostPort {
  std::string host;  // An IPv6 address has brackets.
  std::uint16_t port = 0;

  [[nodiscard]] std::string text() const { return host + ":" + std::to_string(port); }
  bool operator==(const HostPort&) const = default;
};

struct Origin {
  HostPort server;
  std::string path_prefix;  // Empty, or with a slash at the start and none at the end.
  bool is_https = false;

  // As in a Host field.
  [[nodiscard]] std::string authority() const {
    return server.port == (is_https ? 443 : 80) ? server.host : server.text();
  }
  [[nodiscard]] std::string url() const {
    return (is_https ? "https://" : "http://") + authority() + path_prefix;
  }
  bool operator==(const Origin&) const = default;
};

using Networks = std::vector<access::Network>;

struct Tls {
  std::string certificate;
  std::string key;
  std::string authorities;
};

struct Signing {
  enum class Scheme : std::uint8_t { none, uri_signing, hmac };

  Scheme scheme = Scheme::none;
  std::string keys_file;
  std::string parameter;
  std::string issuer;
  std::string audience;
  bool goes_to_origin = false;
};

struct Bucket {
  std::string credentials_file;
  std::string region;
};

struct FieldRules {
  std::vector<std::string> set;  // Each is "Name: value".
  std::vector<std::string> remove;
};

struct Pacing {
  double multiple = 0;
  std::uint64_t burst_bytes = 0;
  std::uint64_t bits_per_second = 0;
};

struct LifetimeRule {
  std::vector<std::string> paths;
  std::vector<std::uint64_t> statuses;
  std::optional<Duration> fallback;
  std::optional<Duration> forced;
  bool ignores_no_store = false;
};

// As written. A site keeps it compiled, in its KeyRules.
struct RewriteRule {
  std::string match;
  std::string replace;
};

struct Site {
  std::string name;
  std::vector<std::string> hosts;
  std::vector<std::string> paths;
  std::vector<Origin> origins;
  bool is_forward = false;
  std::string origin_host;
  Tls tls;
  Tls origin_tls;
  std::string origin_tls_name;
  bool verifies_origin = true;
  std::vector<std::string> redirect_hosts;
  Networks allowed_clients;
  Networks denied_clients;
  Signing signing;
  Bucket bucket;
  FieldRules request_fields;
  FieldRules response_fields;
  access::CorsRules cors;
  Pacing pacing;
  bool round_robin = false;
  http::KeyRules key;
  http::VersionRule versions = http::VersionRule::strict;
  std::vector<std::string> broadcasts;
  bool read_ahead = true;
  bool shared = true;
  std::string fallback;
  bool strip_set_cookie = false;
  bool honour_client_directives = true;
  std::vector<LifetimeRule> lifetimes;
  Duration heuristic_limit{};
  Duration stale_if_unreachable{};
  Duration stale_if_error{};
  Duration connect_timeout{};
  Duration response_timeout{};
  Duration blocking_reload_timeout{};
  Duration progress_timeout{};
};

inline constexpr unsigned kMaxCpus = 8192;

struct Cpus {
  bool are_pinned = false;
  std::vector<unsigned> listed;  // None stands for all that the process may use.

  bool operator==(const Cpus&) const = default;
};

struct Flash {
  std::vector<std::string> paths;
  std::vector<std::uint64_t> sizes;  // None, one for all, or one for each.
  std::string index;
  bool overwrite = false;
  bool uses_threads = false;
  std::uint64_t max_reads = 0;
  Duration timeout{};
  flash::Options options;
};

struct SiblingSecret {
  HostPort sibling;
  std::string file;

  bool operator==(const SiblingSecret&) const = default;
};

struct Peers {
  std::vector<HostPort> listen;
  std::vector<Origin> siblings;
  std::vector<HostPort> dns;  // Port 0 stands for SRV records.
  HostPort nameserver;
  bool is_shard = false;
  std::string name;
  std::uint64_t weight = 0;
  std::uint64_t replica_percent = 0;
  std::string secret_file;
  std::vector<SiblingSecret> secrets;
  Tls tls;
  bool lends = false;
  bool borrows = false;
  std::string ledger;
  std::uint64_t bytes_per_second = 0;
  Duration timeout{};
  std::uint64_t max_digest_slots = 0;

  [[nodiscard]] bool any() const { return !listen.empty() || !siblings.empty() || !dns.empty(); }
};

struct IcpPeer {
  HostPort http;
  std::uint16_t icp_port = 0;

  bool operator==(const IcpPeer&) const = default;
};

struct Icp {
  HostPort listen;
  std::vector<IcpPeer> peers;
  Duration timeout{};
};

struct Forward {
  std::vector<HostPort> listen;
  std::vector<HostPort> intercept;
  bool is_tproxy = false;
  Networks clients;
  std::vector<std::uint64_t> ports;
  std::vector<std::uint64_t> connect_ports;
  Networks denied;
  Duration tunnel_timeout{};

  [[nodiscard]] bool any() const { return !listen.empty() || !intercept.empty(); }
};

struct Config {
  std::vector<HostPort> listen;
  std::vector<HostPort> tls_listen;
  Tls tls;
  bool http2 = true;
  std::uint64_t max_streams = 0;
  Networks proxy_protocol_from;
  Networks forwarded_for_from;
  Forward forward;
  HostPort admin;
  std::string admin_token_file;
  std::string name;
  std::uint64_t threads = 0;
  std::uint64_t partitions = 0;
  Cpus cpus;
  std::uint64_t ram = 0;
  std::uint64_t slot_size = 0;
  std::string policy;
  policy::Options policy_options;
  std::string views_file;
  ring::AdmissionLimits admission;
  Duration retry_after{};
  std::uint64_t max_read_ahead_fills = 0;
  std::uint64_t max_read_ahead_rate = 0;
  Flash flash;
  fill::Options fill;
  std::string fill_queue;
  Peers peers;
  Icp icp;
  bool zero_copy = true;
  std::string log_level;
  std::string access_log;
  Duration head_timeout{};
  Duration idle_timeout{};
  Duration progress_timeout{};
  Duration drain_timeout{};
  std::uint64_t max_head_size = 0;
  std::uint64_t max_connections = 0;
  std::uint64_t max_origin_connections = 0;
  std::uint64_t max_variants = 0;
  std::vector<Site> sites;
  std::string notice;  // No setting: what the demo has the status page say.
};

}  // namespace ringcast::config
