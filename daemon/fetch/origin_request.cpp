#include "daemon/fetch/origin_request.h"

#include "core/http/url.h"

namespace ringcast {

OriginRequest::OriginRequest(std::string_view loop_id, GenerationPtr generation, const Site& site,
                             const http::Request& request, std::string_view client_ip, bool avoids_siblings)
    : generation_(std::move(generation)),
      site_(&site),
      target_(request.target),
      client_host_(request.host),
      client_ip_(client_ip),
      may_go_to_siblings_(!avoids_siblings && site.settings.shared && !request.host.empty() &&
                          !http::has(request.fields, "Authorization") &&
                          !(site.settings.signing.goes_to_origin && generation_->config.peers.is_shard)),
      trace_lines_(concat("Via: ", request.version, " ", generation_->config.name, "\r\nCDN-Loop: ", loop_id,
                          "\r\n")) {
  std::vector<http::Field> fields(request.fields.begin(), request.fields.end());
  // Icecast would put titles among the bytes, at distances that only its first listener could count.
  const bool is_broadcast = site.is_broadcast(target_);
  std::erase_if(fields, [is_broadcast](const http::Field& field) {
    return http::is_never_forwarded(field.name) || (is_broadcast && iequals(field.name, "Icy-MetaData"));
  });
  fields_ = http::Fields(fields);
}

// The port isn't in the key, so a viewer must not be free to choose it.
std::string OriginRequest::authority_for_icp() const {
  for (const config::Origin& origin : site_->settings.origins) {
    if (origin.server.host == client_host_) return origin.authority();
  }
  return client_host_;
}

http::Fields OriginRequest::impersonal_fields() const {
  std::vector<http::Field> kept;
  std::ranges::copy_if(fields(), std::back_inserter(kept),
                       [](const http::Field& field) { return http::is_impersonal(field.name); });
  return http::Fields(kept);
}

OriginRequest OriginRequest::for_read_ahead(std::string target) const {
  const http::Fields impersonal = impersonal_fields();
  std::vector<http::Field> kept(impersonal.span().begin(), impersonal.span().end());
  kept.push_back({"Sec-Purpose", "prefetch"});
  OriginRequest request = *this;
  request.target_ = std::move(target);
  request.standby_ = nullptr;
  request.fields_ = http::Fields(kept);
  return request;
}

void OriginRequest::name_range(http::ByteRange range) {
  const std::string value = http::format_range({range});
  std::vector<http::Field> all(fields().begin(), fields().end());
  all.push_back({"Range", value});
  fields_ = http::Fields(all);
}

std::string OriginRequest::lines_for_sibling(bool is_shard) const {
  std::string lines =
      is_shard ? concat("Ringcast-Client: ", client_ip_, "\r\n") : std::string(impersonal_fields().lines());
  for (const auto& [name, value] : fields()) {
    const bool is_directive = iequals(name, "Cache-Control");
    if (is_directive ? site_->settings.honour_client_directives : is_shard && !http::narrows_request(name))
      append(lines, name, ": ", value, "\r\n");
  }
  return lines + trace_lines_;
}

Duration OriginRequest::response_timeout() const {
  const config::Site& settings = site_->settings;
  return http::is_blocking_reload(target_) ? settings.blocking_reload_timeout : settings.response_timeout;
}

http::CacheControl OriginRequest::directives() const {
  return site_->settings.honour_client_directives ? http::parse_cache_control(fields())
                                                  : http::CacheControl{};
}

http::Wants OriginRequest::credentials() const {
  http::Wants wants;
  wants.authorization = http::has(fields(), "Authorization");
  wants.cookie = http::has(fields(), "Cookie");
  return wants;
}

net::UpstreamRequest OriginRequest::with_lines(std::string_view method, std::string_view lines) const {
  std::string all = concat(lines, trace_lines_, "X-Forwarded-For: ", client_ip_, "\r\n");
  if (!site_->settings.is_forward)
    append(all, "Surrogate-Capability: ", http::kSurrogateName, "=\"Surrogate/1.0\"\r\n");
  const Site::Edits& edits = site_->request_edits;
  http::remove_field_lines(all, [&edits](std::string_view name) { return is_one_of(name, edits.removed); });
  return {std::string(method), sent_target(), std::string(site_->host_for_origin(client_host_)),
          all + edits.lines, response_timeout()};
}

net::UpstreamRequest OriginRequest::for_cache(std::string_view own_lines) const {
  std::string lines;
  for (const auto& [name, value] : fields()) {
    // With these, some origins would answer another method, and that answer would be stored for GET.
    const bool overrides_method =
        is_one_of(name, std::array{"X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"});
    if (!http::narrows_request(name) && !overrides_method) append(lines, name, ": ", value, "\r\n");
  }
  return with_lines("GET", lines.append(own_lines));
}

net::UpstreamRequest OriginRequest::as_asked(const http::Request& request) const {
  std::string lines;
  const auto hops = http::hops_left(request);
  for (const auto& [name, value] : fields()) {
    append(lines, name, ": ", hops && iequals(name, "Max-Forwards") ? concat(*hops - 1) : std::string(value),
           "\r\n");
  }
  if (request.content_length) append(lines, "Content-Length: ", *request.content_length, "\r\n");
  if (request.has_body && !request.content_length) lines += "Transfer-Encoding: chunked\r\n";
  return with_lines(request.method, lines);
}

}  // namespace ringcast
