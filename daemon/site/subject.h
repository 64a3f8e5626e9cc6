// From a URL that an operator gives to the sites and keys that it stands for.
#pragma once

#include "config/config.h"
#include "daemon/site/generation.h"

namespace ringcast {

// A URL as clients ask for it.
struct ClientUrl {
  // Nothing if it isn't an http or https URL that could be sent as it is.
  static std::optional<ClientUrl> parse(std::string_view url);

  [[nodiscard]] ClientUrl with_target(std::string other) const {
    return {host, port, std::move(other), is_https};
  }
  [[nodiscard]] std::string url() const;  // As http, whichever it is.
  [[nodiscard]] std::string url_with_scheme() const;

  std::string host;
  std::uint16_t port = 80;
  std::string target;
  bool is_https = false;
};

struct Subject {
  const Site* site;
  std::string target;  // Without a token.
  std::string key;
};

// A site for reverse proxying comes before one for forwarding. With `is_prefix`, every site of the host.
std::vector<Subject> subjects_of(const Generation& generation, const ClientUrl& client_url,
                                 bool is_prefix = false);

}  // namespace ringcast
