// The configured sites, ready for use, and the choice among them.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "config/config.h"
#include "core/access/grant.h"
#include "core/http/freshness.h"
#include "daemon/site/credentials.h"
#include "net/upstream/upstream.h"

namespace ringcast {

struct Site {
  Site(const config::Site& its_settings, const Credentials::OfSite& its_credentials, net::Resolver& resolver);

  // The Host to send to the origin; empty for the origin's own.
  [[nodiscard]] std::string_view host_for_origin(std::string_view client_host) const {
    return forwards_host ? client_host : fixed_host;
  }
  [[nodiscard]] http::LifetimeTerms lifetime_terms(std::string_view target,
                                                   const http::Response& response) const;
  [[nodiscard]] access::Unsigned without_token(std::string_view target) const;
  [[nodiscard]] bool is_broadcast(std::string_view target) const;

  [[nodiscard]] bool is_guarded() const {
    return credentials.keys != nullptr || !settings.allowed_clients.empty() ||
           !settings.denied_clients.empty();
  }

  const config::Site settings;
  const std::string id;  // Its name as keys have it.
  const Credentials::OfSite credentials;
  net::ServerGroup origins;
  bool forwards_host = false;
  std::string fixed_host;
  // Fields that its rules take out, and the lines that they put in.
  struct Edits {
    std::vector<std::string> removed;
    std::string lines;
  };
  Edits request_edits;
  Edits response_edits;
};

class Sites {
 public:
  Sites(const std::vector<config::Site>& settings, const Credentials& credentials, net::Resolver& resolver);

  // Null if none matches, or if `..` or an escape could make an origin see a path outside the site.
  [[nodiscard]] const Site* match(std::string_view host, std::string_view target,
                                  bool is_forward = false) const;
  // The same for a target that may have a token, which in the path may hide which site it is for.
  [[nodiscard]] const Site* match_signed(std::string_view host, std::string_view target,
                                         bool is_forward) const;
  // Null if a reload has removed it.
  [[nodiscard]] const Site* site_of(std::string_view key) const;
  // Every site that serves some path of this host.
  [[nodiscard]] std::vector<const Site*> for_host(std::string_view host, bool is_forward = false) const;
  // Null if no site of the host has one.
  [[nodiscard]] const net::TlsSource* certificate_for(std::string_view name) const;
  // The parameters that hold some site's tokens.
  [[nodiscard]] const std::vector<std::string>& token_names() const { return token_names_; }
  // A host by which a request would have this key.
  [[nodiscard]] std::string host_for(std::string_view key) const;

 private:
  struct Route {
    std::string prefix;  // Decoded.
    const Site* site;
  };
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  template <typename Accept>
  const Site* find_route(std::string_view host, bool is_forward, Accept accept) const;

  std::deque<Site> sites_;
  bool has_guards_ = false;
  std::vector<std::string> token_names_;
  // By host, by ".suffix" for a wildcard, or by "" for every host. Longest prefix first.
  std::unordered_map<std::string, std::vector<Route>, Hash, std::equal_to<>> routes_;
};

}  // namespace ringcast
