#include "config/consistency.h"

#include "core/base/text.h"

namespace ringcast::config {
namespace {

struct Conflicts {
  void require(bool holds, std::string_view key, std::string otherwise) {
    if (!holds) found.push_back({key, std::move(otherwise)});
  }
  // `name_of` gives an empty text for an item that may be repeated.
  void require_distinct(const auto& items, std::string_view key, auto name_of) {
    std::vector<std::string> names;
    std::ranges::transform(items, std::back_inserter(names), name_of);
    std::erase(names, "");
    std::ranges::sort(names);
    const auto twice = std::ranges::adjacent_find(names);
    if (twice != names.end()) found.push_back({key, concat(quote(*twice), " is given twice")});
  }

  std::vector<Conflict> found;
};

void check_flash(const Flash& flash, Conflicts& conflicts) {
  const std::size_t paths = flash.paths.size();
  const std::size_t sizes = flash.sizes.size();
  conflicts.require(paths > 0 || (sizes == 0 && flash.index.empty()), "flash.paths",
                    "a flash size or index needs a path: give --flash FILE");
  conflicts.require(paths == 0 || sizes <= 1 || sizes == paths, "flash.size",
                    concat(sizes, " sizes for ", paths, " paths: give one for all, or one for each"));
  conflicts.require(paths <= flash::kMaxDrives, "flash.paths",
                    concat(paths, " paths: the most is ", flash::kMaxDrives));
  conflicts.require_distinct(flash.paths, "flash.paths", std::identity());
}

void check_peers(const Config& config, Conflicts& conflicts) {
  const Peers& peers = config.peers;
  conflicts.require(!peers.is_shard || !peers.listen.empty(), "peers.mode",
                    "a shard needs a peer listener: give --peer-listen ADDR");
  conflicts.require(!peers.is_shard || !(peers.lends || peers.borrows), "peers.mode",
                    "only a mesh lends and borrows");
  conflicts.require(!peers.lends || !config.flash.paths.empty(), "peers.lend",
                    "only flash is lent: give --flash FILE");
  conflicts.require(config.icp.listen.host.empty() == config.icp.peers.empty(), "icp",
                    "give both `listen` and `peers`, or neither");
  for (const SiblingSecret& secret : peers.secrets) {
    conflicts.require(std::ranges::count(peers.siblings, secret.sibling, &Origin::server) > 0,
                      "peers.secrets", secret.sibling.text() + " is not among peers.siblings");
  }
  conflicts.require_distinct(peers.siblings, "peers.siblings",
                             [](const Origin& each) { return each.server.text(); });
  const bool has_tls = !peers.tls.certificate.empty();
  conflicts.require(has_tls != peers.tls.authorities.empty() && (has_tls || peers.tls.key.empty()),
                    "peers.tls", "mutual TLS needs both `certificate` and `ca`");
  conflicts.require(has_tls || std::ranges::none_of(peers.siblings, &Origin::is_https), "peers.siblings",
                    "an https sibling needs peers.tls");
}

void check_listeners(const Config& config, Conflicts& conflicts) {
  const bool has_certificate =
      !config.tls.certificate.empty() ||
      std::ranges::any_of(config.sites, [](const Site& site) { return !site.tls.certificate.empty(); });
  conflicts.require(has_certificate || config.tls_listen.empty(), "tls.certificate",
                    "a TLS listener needs a certificate: give --tls-cert FILE, or one in a site");
  conflicts.require(!has_certificate || !config.tls_listen.empty(), "tls.listen",
                    "a certificate needs a TLS listener: give --tls-listen ADDR");
  conflicts.require(config.tls.key.empty() || !config.tls.certificate.empty(), "tls.key",
                    "a key needs its certificate: give --tls-cert FILE");
  const Forward& forward = config.forward;
  conflicts.require(!forward.any() || !forward.clients.empty(), "forward.clients",
                    "list the networks that may use it: this is never an open proxy");
  conflicts.require(forward.any() || std::ranges::none_of(config.sites, &Site::is_forward), "forward",
                    "a site with `forward: true` needs forward.listen or forward.intercept");
  std::vector<HostPort> all{config.admin};
  for (const auto* list :
       {&config.listen, &config.tls_listen, &forward.listen, &forward.intercept, &config.peers.listen})
    all.insert(all.end(), list->begin(), list->end());
  conflicts.require_distinct(all, "listen",
                             [](const HostPort& each) { return each.port == 0 ? "" : each.text(); });
}

}  // namespace

// A sibling has no way to know which server a forwarded request was for.
void complete(Site& site) {
  Signing& signing = site.signing;
  if (signing.parameter.empty() && signing.scheme != Signing::Scheme::none)
    signing.parameter = signing.scheme == Signing::Scheme::hmac ? "token" : "URISigningPackage";
  if (site.is_forward) site.shared = false;
}

std::string default_name(const Site& site) {
  if (site.hosts.empty() || site.paths.empty()) return "";
  const std::string place = site.hosts.front() + (site.paths.front() == "/" ? "" : site.paths.front());
  if (place == "*") return site.is_forward ? "forward" : "default";
  return site.is_forward ? "forward:" + place : place;
}

std::vector<Conflict> conflicts_in(const Site& site) {
  Conflicts conflicts;
  conflicts.require(site.key.host || site.origin_host != "client", "key.host",
                    "can't be false with `origin_host: client`: hosts would get each other's objects");
  conflicts.require(
      !site.is_forward || (site.key.host && site.origin_host == "auto" && site.redirect_hosts.empty()),
      "forward", "can't go with `key.host: false`, `origin_host` or `follow_redirects`");
  conflicts.require(site.tls.key.empty() || !site.tls.certificate.empty(), "tls.key",
                    "needs tls.certificate");
  conflicts.require(
      site.bucket.credentials_file.empty() || (!site.is_forward && site.origin_host != "client"),
      "bucket.credentials",
      "can't go with `forward` or `origin_host: client`: viewers would choose the bucket");
  conflicts.require(!site.origin_tls_name.starts_with('*'), "origin_tls.name", "can't have a wildcard");
  const bool signs = site.signing.scheme != Signing::Scheme::none;
  conflicts.require(signs != site.signing.keys_file.empty() && (signs || site.signing.parameter.empty()),
                    "signing", "needs both `scheme` and `keys`");
  conflicts.require(!site.cors.credentials || std::ranges::count(site.cors.origins, "*") == 0,
                    "cors.credentials",
                    "can't go with the origin *, which would let every page act as the viewer");
  return conflicts.found;
}

std::vector<Conflict> conflicts_in(const Config& config) {
  Conflicts conflicts;
  check_flash(config.flash, conflicts);
  conflicts.require(!config.fill.window.is_set() || config.fill.bits_per_second > 0, "fill.window",
                    "needs fill.rate, since filling with no limit would set a new peak");
  check_peers(config, conflicts);
  check_listeners(config, conflicts);
  return conflicts.found;
}

}  // namespace ringcast::config
