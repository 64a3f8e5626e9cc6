#include "config/settings.h"

#include "config/access_types.h"
#include "config/bindings.h"
#include "config/peer_types.h"
#include "core/base/units.h"
#include "core/policy/policy.h"

namespace ringcast::config {
namespace {

using namespace std::chrono_literals;
using ring::AdmissionLimits;

Type<double> seconds() {
  const Type<Duration> type = duration(10ms, 24h);
  return {type.description, [type](std::string_view text) { return to_seconds(type.parse(text)); }};
}

}  // namespace

template <>
std::span<const Setting<Config>> settings() {
  static const std::vector<Setting<Config>> table = {
      {"listen", many(address(), &Config::listen), "0.0.0.0:8080",
       "Where clients connect. `[::]:PORT` takes IPv4 too, unless an IPv4 address with that port is listed. "
       "Port 0 picks a free one, which is logged.",
       "--listen"},
      {"tls.listen", many(address(), &Config::tls_listen), "", "Where clients connect with [TLS](tls.md).",
       "--tls-listen"},
      {"tls.certificate", one(file_path(), &Config::tls, &Tls::certificate), "",
       "A PEM certificate and its chain, for names whose site has none. It is read again when it changes.",
       "--tls-cert"},
      {"tls.key", one(file_path(), &Config::tls, &Tls::key), "", "Its key, unless that is in the same file.",
       "--tls-key"},
      {"http2", one(boolean(), &Config::http2), "true",
       "Offer HTTP/2 with TLS, and take it without TLS from clients that begin with it."},
      {"trusted.proxy_protocol", many(network(), &Config::proxy_protocol_from), "",
       "Balancers whose connections begin with the PROXY protocol, version 1 or 2."},
      {"trusted.forwarded_for", many(network(), &Config::forwarded_for_from), "",
       "Balancers whose X-Forwarded-For and X-Forwarded-Proto are believed."},
      {"forward.listen", many(address(), &Config::forward, &Forward::listen), "",
       "Where clients connect that have this cache as [their proxy](forwarding.md)."},
      {"forward.intercept", many(address(), &Config::forward, &Forward::intercept), "",
       "Where the firewall sends plain HTTP that was meant for other servers."},
      {"forward.tproxy", one(boolean(), &Config::forward, &Forward::is_tproxy), "false",
       "It does so by TPROXY, which needs `CAP_NET_ADMIN` or `CAP_NET_RAW`, and not by REDIRECT."},
      {"forward.clients", many(network(), &Config::forward, &Forward::clients), "",
       "The only clients of those two. Required for them."},
      {"forward.ports", many(integer(1, 65535), &Config::forward, &Forward::ports), "80 8080",
       "The ports that their requests may go to."},
      {"forward.connect_ports", many(integer(1, 65535), &Config::forward, &Forward::connect_ports), "443",
       "The ports that CONNECT may go to."},
      {"forward.denied", many(network(), &Config::forward, &Forward::denied),
       "10.0.0.0/8 100.64.0.0/10 172.16.0.0/12 192.168.0.0/16 fc00::/7",
       "Where they may not go. Nor may they ever go to this machine, or to a loopback, link-local or "
       "multicast address."},
      {"admin", one(address(), &Config::admin), "127.0.0.1:9180",
       "Where metrics, the status page and the [admin API](admin.md) are served. Beyond loopback it needs a "
       "token.",
       "--admin"},
      {"admin_token_file", one(file_path(), &Config::admin_token_file), "",
       "Holds the token that changes must present. `RINGCAST_ADMIN_TOKEN` takes its place if set."},
      {"name", one(token(), &Config::name), "ringcast",
       "This cache's name in Via, Cache-Status and Proxy-Status."},
      {"threads", one(integer(0, 256), &Config::threads), "0",
       "Event loops. 0 runs one for each processor that the process may use, or that `cpus` lists, up to its "
       "cgroup's CPU quota.",
       "--threads"},
      {"cpus", one(cpu_list(), &Config::cpus), "none",
       "The processors that the event loops are [pinned](operating.md#fitting-the-machine) to, in turn. "
       "`auto` is all that the process may use.",
       "--cpus"},
      {"ram", one(size(kMiB, 16 * kTiB), &Config::ram), "1GiB",
       "Memory for slots and their metadata. It becomes resident as the cache fills. With a tenth more and "
       "64 MiB, it must fit the memory cgroup's limit.",
       "--ram"},
      {"partitions", one(integer(0, 256), &Config::partitions), "0",
       "Titles are [divided](operating.md#fitting-the-machine) into this many parts, each with its own lock. "
       "0 is one for each loop, or for each GiB of `ram` if that is more."},
      {"slot_size", one(power_of_two_size(16 * kKiB, 16 * kMiB), &Config::slot_size), "1MiB",
       "The pieces that larger objects are cached in. Lowered if `ram` would hold fewer than 32."},
      {"policy", one(one_of(policy::policy_names()), &Config::policy), "ring",
       "The replacement policy: see [policies.md](policies.md).", "--policy"},
      {"mcc.link_cap", one(integer(0, 1'000'000), &Config::policy_options, &policy::Options::link_cap), "0",
       "The longest link run that `mcc` keeps, in positions. 0 is no cap."},
      {"mcc.prefix", one(integer(0, 1'000'000), &Config::policy_options, &policy::Options::prefix), "2",
       "How many positions `mcc` protects at the start of a title."},
      {"pop.threshold",
       one(integer(0, 1'000'000'000), &Config::policy_options, &policy::Options::pop_threshold), "2",
       "The views that a title needs before `pop` keeps it."},
      {"pop.views_file", one(file_path(), &Config::views_file), "",
       "A table with the header `path,views`, of views known beforehand. Each path is a prefix."},
      {"admission.viewers", one(integer(0, 10'000'000), &Config::admission, &AdmissionLimits::viewers), "0",
       "Viewers playing at once, past which new ones are refused. 0 is no limit."},
      {"admission.egress", one(bit_rate(), &Config::admission, &AdmissionLimits::egress_bits_per_second), "0",
       "The same, for bandwidth to clients."},
      {"admission.origin", one(bit_rate(), &Config::admission, &AdmissionLimits::origin_bits_per_second), "0",
       "The same, for bandwidth from origins."},
      {"admission.viewer_rate", one(bit_rate(), &Config::admission, &AdmissionLimits::viewer_bits_per_second),
       "4Mbit", "What a new viewer is expected to take, until CMCD's `br` or those playing show better."},
      {"admission.idle", one(seconds(), &Config::admission, &AdmissionLimits::idle_seconds), "30s",
       "A viewer this quiet no longer counts as playing."},
      {"admission.pause", one(seconds(), &Config::admission, &AdmissionLimits::pause_seconds), "1h",
       "How long a quiet viewer may go on without being taken for a new one."},
      {"admission.retry_after", one(duration(1s, 24h), &Config::retry_after), "10s",
       "The Retry-After that a refused viewer gets."},
      {"flash.paths", many(file_path(), &Config::flash, &Flash::paths), "",
       "Up to 256 files or block devices for the [flash cache](flash.md). Without any, only RAM is used.",
       "--flash"},
      {"flash.size", many(flash_size(), &Config::flash, &Flash::sizes), "",
       "One size for every path, or one for each. Without it, a device or a file that exists is used whole.",
       "--flash-size"},
      {"flash.index", one(file_path(), &Config::flash, &Flash::index), "",
       "The folder for the indexes. Without it, each file has its index beside it, with `.index` added to "
       "its name. A block device needs it.",
       "--flash-index"},
      {"flash.overwrite", one(boolean(), &Config::flash, &Flash::overwrite), "false",
       "Take over a path that holds something else, and destroy what it holds.", "--flash-overwrite"},
      {"flash.write_budget",
       one(write_budget(), &Config::flash, &Flash::options, &flash::Options::write_budget), "3dwpd",
       "How much may be written, to all paths together. A drive write is their total size.",
       "--flash-write-budget"},
      {"flash.read_budget",
       one(byte_rate(), &Config::flash, &Flash::options, &flash::Options::read_bytes_per_second), "none",
       "How fast they may be read. The rest comes from the origin.", "--flash-read-budget"},
      {"flash.admission",
       one(flash_admission(), &Config::flash, &Flash::options, &flash::Options::admits_all), "forecast",
       "Which victims are written once flash is full: those that are likely to be read, or all."},
      {"flash.io",
       one(either<bool>({"auto", false}, {"threads", true}), &Config::flash, &Flash::uses_threads), "auto",
       "`auto` uses io_uring where the system allows it, and otherwise a pool of threads."},
      {"fill.window", one(daily_window(), &Config::fill, &fill::Options::window), "",
       "The quiet hours, in local time, in which to [fetch what the evening will want](filling.md)."},
      {"fill.rate", one(bit_rate(), &Config::fill, &fill::Options::bits_per_second), "0",
       "Filling keeps the traffic from origins under this, with what viewers cause. A window needs it."},
      {"fill.queue", one(file_path(), &Config::fill_queue), "",
       "The file for titles that `warm --queue` has added. Without it, that is in the flash index, or else "
       "in "
       "systemd's state directory."},
      {"peers.listen", many(address(), &Config::peers, &Peers::listen), "",
       "Where [siblings](siblings.md) connect. It needs a secret.", "--peer-listen"},
      {"peers.siblings", many(sibling_url(), &Config::peers, &Peers::siblings), "",
       "Their peer listeners. This node's own may be among them.", "--sibling"},
      {"peers.dns", many(service_name(), &Config::peers, &Peers::dns), "",
       "Names whose A and AAAA records, or without a port SRV records, are siblings too."},
      {"peers.nameserver", one(nameserver(), &Config::peers, &Peers::nameserver), "",
       "Is asked for those names, in place of the system's resolver."},
      {"peers.mode", one(either<bool>({"mesh", false}, {"shard", true}), &Config::peers, &Peers::is_shard),
       "mesh",
       "`mesh` is independent caches that share what they have. `shard` is the nodes of one site as one "
       "cache.",
       "--peer-mode"},
      {"peers.name", one(node_name(), &Config::peers, &Peers::name), "",
       "This node's name. Without it, its peer address, or the machine's name and the port if that is a "
       "wildcard."},
      {"peers.secret_file", one(file_path(), &Config::peers, &Peers::secret_file), "",
       "Holds the cluster's secret. `RINGCAST_PEER_SECRET` takes its place if set."},
      {"peers.secrets", many(sibling_secret(), &Config::peers, &Peers::secrets), "",
       "For listed siblings that each share a secret with this node alone."},
      {"peers.tls.certificate", one(file_path(), &Config::peers, &Peers::tls, &Tls::certificate), "",
       "This node's certificate, as server and as client. With one, siblings speak only mutual TLS."},
      {"peers.tls.key", one(file_path(), &Config::peers, &Peers::tls, &Tls::key), "",
       "Its key, unless that is in the same file."},
      {"peers.tls.ca", one(file_path(), &Config::peers, &Peers::tls, &Tls::authorities), "",
       "The authorities that sign siblings' certificates."},
      {"peers.weight", one(integer(1, 1'000'000), &Config::peers, &Peers::weight), "100",
       "Shard: this node's share of the data is its share of the weights."},
      {"peers.replicas", one(integer(0, 50), &Config::peers, &Peers::replica_percent), "4",
       "Shard: the percentage of `ram` for hot slots that other nodes own."},
      {"peers.lend", one(boolean(), &Config::peers, &Peers::lends), "false",
       "Mesh: keep siblings' victims in spare flash."},
      {"peers.borrow", one(boolean(), &Config::peers, &Peers::borrows), "false",
       "Mesh: place victims with siblings that lend."},
      {"peers.bandwidth", one(byte_rate(), &Config::peers, &Peers::bytes_per_second), "none",
       "Mesh: past this rate to siblings, each gets a share by its reputation."},
      {"peers.ledger", one(file_path(), &Config::peers, &Peers::ledger), "",
       "Mesh: the file that reputations are kept in. Without it, `ledger` in the flash index's folder, if "
       "there is flash."},
      {"icp.listen", one(address(), &Config::icp, &Icp::listen), "",
       "The UDP address for ICP. Without one, ICP is off."},
      {"icp.peers", many(icp_peer(), &Config::icp, &Icp::peers), "",
       "The only caches that are asked and answered by ICP."},
      {"zero_copy", one(boolean(), &Config::zero_copy), "true", "Send popular slots without copying them."},
      {"log.level", one(one_of({"debug", "info", "warn", "error"}), &Config::log_level), "info",
       "The least severe messages written to standard error.", "--log-level"},
      {"log.access", one(file_path(), &Config::access_log), "",
       "A file that gets one JSON line for each request; `-` is standard output.", "--access-log"},
      {"timeouts.header", one(timeout(), &Config::head_timeout), "15s",
       "For a client to finish its TLS handshake, or to send the whole of a request's header."},
      {"timeouts.idle", one(timeout(), &Config::idle_timeout), "75s",
       "For a client to begin its next request."},
      {"timeouts.progress", one(timeout(), &Config::progress_timeout), "60s",
       "For a client to send or take any byte of a body."},
      {"timeouts.flash", one(timeout(), &Config::flash, &Flash::timeout), "2s",
       "For flash or its index to answer, before the origin is asked instead."},
      {"timeouts.sibling", one(timeout(), &Config::peers, &Peers::timeout), "1s",
       "For a sibling to answer, or to go on with bytes that it has."},
      {"timeouts.icp", one(timeout(), &Config::icp, &Icp::timeout), "50ms",
       "For the answers to an ICP query."},
      {"timeouts.tunnel", one(timeout(), &Config::forward, &Forward::tunnel_timeout), "15m",
       "For a byte to pass either way through a CONNECT tunnel."},
      {"timeouts.drain", one(duration(0s, 24h), &Config::drain_timeout), "30s",
       "For responses under way to finish after SIGTERM."},
      {"limits.header_size", one(size(4 * kKiB, kMiB), &Config::max_head_size), "32KiB",
       "A request's first line and header fields together."},
      {"limits.connections", one(integer(1, 10'000'000), &Config::max_connections), "200000",
       "Client connections, shared evenly among the threads. At the limit idle ones are closed and new ones "
       "wait."},
      {"limits.streams", one(integer(1, 1000), &Config::max_streams), "100",
       "Requests under way on one HTTP/2 connection."},
      {"limits.origin_connections", one(integer(1, 10'000'000), &Config::max_origin_connections), "50000",
       "Origin connections, shared evenly among the threads. At the limit a miss gets 503."},
      {"limits.read_ahead_fills", one(integer(0, 1'000'000), &Config::max_read_ahead_fills), "512",
       "Read-ahead fetches under way at once."},
      {"limits.read_ahead_rate", one(bit_rate(), &Config::max_read_ahead_rate), "0",
       "Origin bandwidth for read-ahead. 0 is no limit."},
      {"limits.flash_reads", one(integer(1, 4096), &Config::flash, &Flash::max_reads), "512",
       "Reads under way on one flash device. The rest go to the origin."},
      {"limits.flash_slots",
       one(integer(0, 2'000'000'000), &Config::flash, &Flash::options, &flash::Options::max_slots), "0",
       "Slots on flash, which bounds the index's RAM. 0 is one for each 64 KiB, and at least two million."},
      {"limits.digest_slots", one(integer(1, 1'000'000'000), &Config::peers, &Peers::max_digest_slots),
       "200000000", "Slots that one sibling may claim, at up to 12 bytes each. A larger digest is refused."},
      {"limits.variants", one(integer(1, 1024), &Config::max_variants), "32",
       "Variants of one URL (see Vary). One more replaces the oldest."},
  };
  return table;
}

template <typename Section>
Section defaults() {
  Section section;
  for (const Setting<Section>& setting : settings<Section>()) {
    if (setting.binding.clear) setting.binding.clear(section);
    for (std::string_view items = setting.initial; !items.empty();) {
      setting.binding.assign(section, take_until(items, ' '));
    }
  }
  return section;
}

template Config defaults();
template Site defaults();
template LifetimeRule defaults();

}  // namespace ringcast::config
