// The certificates and keys that the settings name. Each is read again when its files change.
#pragma once

#include <map>

#include "config/config.h"
#include "core/access/bucket.h"
#include "core/access/keys.h"
#include "net/tls/tls_context.h"

namespace ringcast {

using KeySource = net::Reloaded<access::Keys>;
using BucketKeySource = net::Reloaded<access::BucketKey>;

// Each is null where the settings call for none.
class Credentials {
 public:
  struct OfSite {
    const net::TlsSource* certificate = nullptr;
    const net::TlsSource* origin_tls = nullptr;
    const KeySource* keys = nullptr;
    const BucketKeySource* bucket_key = nullptr;
  };

  // Throws UsageError, with every file that can't be used. It shares what `previous` has of the same files,
  // so TLS sessions and pooled connections outlast a reload.
  explicit Credentials(const config::Config& config, const Credentials* previous = nullptr);

  // From one thread at a time.
  void refresh() const;
  [[nodiscard]] std::size_t failing() const;

  const net::TlsSource* listener = nullptr;
  const net::TlsSource* peer_server = nullptr;
  const net::TlsSource* peer_client = nullptr;
  std::vector<OfSite> sites;  // In the order of the settings.

 private:
  template <typename Make>
  auto watch(const std::string& name, Make make);
  const net::TlsSource* tls_for(const net::TlsOptions& options);
  const KeySource* keys_for(const config::Signing& signing);
  const BucketKeySource* bucket_key_in(const std::string& file);

  std::map<std::string, std::shared_ptr<net::WatchedFiles>> all_;  // Sites with the same files share one.
  std::vector<std::string> problems_;
  const Credentials* previous_;  // Only while this is being made.
};

}  // namespace ringcast
