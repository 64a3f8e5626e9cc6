#include "daemon/flow/viewer.h"

#include "core/base/hash.h"

namespace ringcast {
namespace {

void turn_away(Call& call) {
  Refusal refusal{503, Cause::not_admitted, "proxy_internal_response",
                  "this cache has no room for another viewer"};
  std::string_view fallback = call.site->settings.fallback;
  if (fallback.empty()) {
    const auto seconds = std::chrono::ceil<std::chrono::seconds>(call.config().retry_after).count();
    return call.refuse(refusal, concat("Retry-After: ", seconds, "\r\n"));
  }
  if (fallback.ends_with('/')) fallback.remove_suffix(1);
  refusal.status = 302;
  call.refuse(refusal, concat("Location: ", fallback, call.exchange.request().target, "\r\n"));
}

}  // namespace

bool admit_viewer(Call& call) {
  call.client.cmcd = media::parse_cmcd(call.request);
  const std::string_view agent = http::find(call.request.fields, "User-Agent").value_or("");
  const std::uint64_t seed = call.worker.viewer_seed;
  // 62 bits, which is what the other nodes of a shard read.
  const std::uint64_t address = hash_text(agent, hash_text(call.client_text(), seed)) >> 2U;
  call.client.viewer =
      call.client.cmcd.session.empty() ? address : hash_text(call.client.cmcd.session, ~seed) >> 2U;

  if (!call.config().admission.any() || call.request.method != "GET" || call.asker().is_cache()) return true;
  if (call.worker.admission.admit(call.worker.passes,
                                  {call.client.viewer, address, call.client.cmcd.bits_per_second},
                                  call.exchange.arrived()))
    return true;
  turn_away(call);
  return false;
}

}  // namespace ringcast
