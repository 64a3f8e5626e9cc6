#include "daemon/site/credentials.h"

#include <spdlog/spdlog.h>

#include "core/base/text.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

KeySource::Value read_keys(const config::Signing& signing) {
  const std::string file = net::read_small_file(signing.keys_file);
  const auto warn = [&signing](const std::string& text) { spdlog::warn("{}: {}", signing.keys_file, text); };
  try {
    return std::make_shared<access::Keys>(signing.scheme == config::Signing::Scheme::hmac
                                              ? access::parse_secrets(file)
                                              : access::parse_key_sets(file, signing.issuer, warn));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(concat(signing.keys_file, ": ", error.what()));
  }
}

BucketKeySource::Value read_bucket_key(const std::string& name) {
  const std::string file = net::read_small_file(name);
  try {
    return std::make_shared<access::BucketKey>(access::parse_bucket_key(file));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(concat(name, ": ", error.what()));
  }
}

}  // namespace

template <typename Make>
auto Credentials::watch(const std::string& name, Make make) {
  const auto [place, is_new] = all_.try_emplace(name);
  try {
    const bool is_known = previous_ != nullptr && previous_->all_.contains(name);
    if (is_new) place->second = is_known ? previous_->all_.at(name) : make();
  } catch (const std::invalid_argument& error) {
    if (std::ranges::count(problems_, std::string(error.what())) == 0) problems_.emplace_back(error.what());
  }
  return static_cast<const typename decltype(make())::element_type*>(place->second.get());
}

const net::TlsSource* Credentials::tls_for(const net::TlsOptions& options) {
  const std::string name =
      concat(options.is_server ? "server\n" : "client\n", options.verifies_peer ? "verifies\n" : "\n",
             options.certificate, "\n", options.key, "\n", options.authorities);
  return watch(name, [&] { return net::load_tls(options); });
}

const KeySource* Credentials::keys_for(const config::Signing& signing) {
  const std::string name = concat("keys\n", static_cast<unsigned>(signing.scheme), "\n", signing.keys_file,
                                  "\n", signing.issuer, "\n", signing.audience);
  return watch(name, [&] {
    return std::make_unique<KeySource>(std::vector{signing.keys_file},
                                       [signing] { return read_keys(signing); });
  });
}

const BucketKeySource* Credentials::bucket_key_in(const std::string& file) {
  return watch("bucket\n" + file, [&] {
    return std::make_unique<BucketKeySource>(std::vector{file}, [file] { return read_bucket_key(file); });
  });
}

Credentials::Credentials(const config::Config& config, const Credentials* previous) : previous_(previous) {
  const auto for_clients = [&](const config::Tls& files) {
    return tls_for({.is_server = true,
                    .certificate = files.certificate,
                    .key = files.key,
                    .offers_http2 = config.http2});
  };
  if (!config.tls_listen.empty()) listener = for_clients(config.tls);
  if (const config::Tls& files = config.peers.tls; !files.certificate.empty()) {
    peer_server = tls_for({.is_server = true,
                           .certificate = files.certificate,
                           .key = files.key,
                           .authorities = files.authorities,
                           .verifies_peer = true});
    peer_client = tls_for({.is_server = false,
                           .certificate = files.certificate,
                           .key = files.key,
                           .authorities = files.authorities,
                           .verifies_peer = true});
  }
  for (const config::Site& site : config.sites) {
    OfSite& own = sites.emplace_back();
    if (!site.tls.certificate.empty()) own.certificate = for_clients(site.tls);
    if (std::ranges::any_of(site.origins, &config::Origin::is_https) || !site.redirect_hosts.empty())
      own.origin_tls =
          tls_for({.authorities = site.origin_tls.authorities, .verifies_peer = site.verifies_origin});
    if (site.signing.scheme != config::Signing::Scheme::none) own.keys = keys_for(site.signing);
    if (!site.bucket.credentials_file.empty()) own.bucket_key = bucket_key_in(site.bucket.credentials_file);
  }
  if (!problems_.empty()) throw UsageError(join(problems_, "\n"));
}

void Credentials::refresh() const {
  for (const auto& [name, files] : all_) files->refresh();
}

std::size_t Credentials::failing() const {
  return std::ranges::count_if(all_, [](const auto& entry) { return entry.second->is_failing(); });
}

}  // namespace ringcast
