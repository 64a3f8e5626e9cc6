#include <iostream>

#include "daemon/commands/commands.h"
#include "daemon/site/credentials.h"
#include "daemon/site/secret.h"
#include "daemon/site/usage_error.h"

namespace ringcast {

config::Config load_or_throw(const config::Sources& sources) {
  config::Loaded loaded = config::load(sources);
  if (loaded.problems.empty()) return std::move(loaded.config);
  throw UsageError(config::text_of(loaded.problems));
}

void check(const config::Sources& sources) {
  const config::Config config = load_or_throw(sources);
  const Credentials credentials(config);
  read_secret(kAdminToken, config.admin_token_file);
  read_secret(kPeerSecret, config.peers.secret_file);
  for (const config::SiblingSecret& own : config.peers.secrets) read_secret(kSiblingSecret, own.file);
  std::cout << sources.file << " is valid\n";
  for (const config::Site& site : config.sites) {
    std::vector<std::string> origins;
    origins.reserve(site.origins.size());
    for (const config::Origin& origin : site.origins) origins.push_back(origin.url());
    if (site.is_forward) origins.emplace_back("the server that each request names");
    std::cout << "  " << site.name << ": hosts " << join(site.hosts, " ") << ", paths "
              << join(site.paths, " ") << ", from " << join(origins, " ") << '\n';
  }
}

}  // namespace ringcast
