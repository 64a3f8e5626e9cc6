#include "daemon/flow/field_rules.h"

namespace ringcast {

// A read goes on without Origin, so that all pages share one copy. An origin may need it to refuse a write.
void apply_request_rules(Call& call) {
  const std::vector<std::string>& removed = call.site->request_edits.removed;
  const bool drops_origin = !call.site->settings.cors.origins.empty() && http::is_safe(call.request.method);
  constexpr std::string_view kScheme = "X-Forwarded-Proto";
  if (removed.empty() && !drops_origin && !call.client.is_https && !http::has(call.request.fields, kScheme))
    return;
  std::vector<http::Field> kept;
  kept.reserve(call.request.fields.size() + 1);
  std::ranges::copy_if(call.request.fields, std::back_inserter(kept), [&](const http::Field& field) {
    return !is_one_of(field.name, removed) && !iequals(field.name, kScheme) &&
           !(drops_origin && iequals(field.name, "Origin"));
  });
  // Plain HTTP is not announced: an origin that is reached by TLS might answer that with a redirect.
  if (call.client.is_https && !is_one_of(kScheme, removed)) kept.push_back({kScheme, "https"});
  call.set_fields(std::move(kept));
}

void apply_response_rules(const Site& site, const http::Request& request, std::string& head) {
  if (!site.settings.cors.origins.empty()) {
    http::remove_field_lines(head,
                             [](std::string_view name) { return istarts_with(name, "Access-Control-"); });
    access::append_cors_fields(head, site.settings.cors, request);
  }
  const Site::Edits& edits = site.response_edits;
  if (edits.removed.empty()) return;
  http::remove_field_lines(head, [&edits](std::string_view name) { return is_one_of(name, edits.removed); });
  head += edits.lines;
}

}  // namespace ringcast
