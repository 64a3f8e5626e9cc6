#include "daemon/site/subject.h"

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast {

std::optional<ClientUrl> ClientUrl::parse(std::string_view url) {
  const auto parsed = http::parse_url(url);
  if (!parsed || std::ranges::any_of(url, [](unsigned char c) { return c <= ' ' || c == 0x7f; }))
    return std::nullopt;
  ClientUrl client_url{"", parsed->authority.port.value_or(80),
                       concat(parsed->target.starts_with('/') ? "" : "/", parsed->target),
                       iequals(parsed->scheme, "https")};
  http::normalise_host(parsed->authority.host, client_url.host);
  return client_url;
}

std::string ClientUrl::url() const { return config::Origin{{host, port}, target}.url(); }

std::string ClientUrl::url_with_scheme() const {
  const std::string plain = url();
  return is_https ? concat("https", plain.substr(plain.find(':'))) : plain;
}

std::vector<Subject> subjects_of(const Generation& generation, const ClientUrl& client_url, bool is_prefix) {
  std::vector<const Site*> sites;
  for (const bool is_forward : {false, true}) {
    std::ranges::copy(is_prefix ? generation.sites.for_host(client_url.host, is_forward)
                                : std::vector{generation.sites.match_signed(client_url.host,
                                                                            client_url.target, is_forward)},
                      std::back_inserter(sites));
  }
  std::erase(sites, nullptr);
  std::vector<Subject> subjects;
  for (const Site* site : sites) {
    const config::Site& settings = site->settings;
    Subject subject{site, site->without_token(client_url.target).target, ""};
    const std::string host = settings.is_forward
                                 ? config::Origin{{client_url.host, client_url.port}, ""}.authority()
                                 : client_url.host;
    http::make_key(subject.key, site->id, host, subject.target, settings.key);
    subjects.push_back(std::move(subject));
  }
  return subjects;
}

}  // namespace ringcast
