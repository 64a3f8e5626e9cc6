// A client's request as it goes to the origin. It owns its text, since a fill outlives the client.
#pragma once

#include <string>
#include <string_view>

#include "core/base/guards.h"
#include "core/http/message.h"
#include "core/http/wants.h"
#include "daemon/fetch/standby.h"
#include "daemon/site/destinations.h"
#include "daemon/site/generation.h"

namespace ringcast {

// The request that a manifest came by, which its relative URLs are read against.
struct ManifestSource {
  const Sites& sites;
  const Site& site;
  std::string_view host;
  std::string_view target;
};

class OriginRequest {
 public:
  OriginRequest(std::string_view loop_id, GenerationPtr generation, const Site& site,
                const http::Request& request, std::string_view client_ip, bool avoids_siblings);

  // A request of the proxy's own, with only the fields that choose a variant: any other may be a credential.
  [[nodiscard]] OriginRequest for_read_ahead(std::string target) const;
  // For a read-ahead of an excerpt, which is known by its Range.
  void name_range(http::ByteRange range);
  // For a forwarded request, whose site has no origins.
  void direct_to(Servers servers) { servers_ = std::move(servers); }
  // The target with its token, for an origin that checks that too.
  void sign(std::string_view target) { signed_target_ = target; }
  void use_standby(std::shared_ptr<Standby> standby) { standby_ = std::move(standby); }
  // Keeps it for as long as this request, or a copy of it, lives.
  void hold(SharedPermit permit) { permit_ = std::move(permit); }

  [[nodiscard]] const Site& site() const { return *site_; }
  [[nodiscard]] const net::ServerGroup& servers() const { return servers_ ? *servers_ : site_->origins; }
  [[nodiscard]] const std::string& target() const { return target_; }
  [[nodiscard]] const std::string& sent_target() const {
    return signed_target_.empty() ? target_ : signed_target_;
  }
  [[nodiscard]] http::FieldSpan fields() const { return fields_.span(); }
  [[nodiscard]] const std::string& client_host() const { return client_host_; }
  [[nodiscard]] ManifestSource manifest_source() const {
    return {generation_->sites, *site_, client_host_, target_};
  }
  [[nodiscard]] std::string authority_for_icp() const;
  // Those that choose a variant, and can't be a credential.
  [[nodiscard]] http::Fields impersonal_fields() const;
  // Null unless the origin may come to refuse it.
  [[nodiscard]] Standby* standby() const { return standby_.get(); }
  [[nodiscard]] Duration response_timeout() const;
  [[nodiscard]] bool may_go_to_siblings() const { return may_go_to_siblings_; }
  // All that the origin would get if the sibling `is_shard`, and otherwise nothing about the viewer.
  [[nodiscard]] std::string lines_for_sibling(bool is_shard) const;
  // Those of the viewer that the site honours.
  [[nodiscard]] http::CacheControl directives() const;
  // Only what decides whether a response may be shared.
  [[nodiscard]] http::Wants credentials() const;

  // A GET for the cache's own use: `own_lines` replace the client's ranges and conditions.
  [[nodiscard]] net::UpstreamRequest for_cache(std::string_view own_lines) const;
  // The client's own request.
  [[nodiscard]] net::UpstreamRequest as_asked(const http::Request& request) const;

 private:
  [[nodiscard]] net::UpstreamRequest with_lines(std::string_view method, std::string_view lines) const;

  GenerationPtr generation_;  // Which has the site.
  const Site* site_;
  Servers servers_;
  std::string target_;
  std::string signed_target_;
  std::string client_host_;
  std::string client_ip_;
  http::Fields fields_;
  bool may_go_to_siblings_;
  std::string trace_lines_;
  std::shared_ptr<Standby> standby_;
  SharedPermit permit_;
};

}  // namespace ringcast
