#include "core/media/trial.h"

#include "core/http/freshness.h"
#include "core/http/validators.h"
#include "core/media/content.h"
#include "core/media/join_points.h"

namespace ringcast::media {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t kLeastShamLength = (std::uint64_t{1} << 31U) - 1;

// A site's own lifetime rules are no evidence: `*.ts` covers channels as well as segments.
bool is_vouched_for(const http::Response& response) {
  const http::Validators validators = http::Validators::of(response.fields);
  return !validators.etag.empty() || validators.date_is_strong || http::states_a_lifetime(response.fields);
}

Container container_in(const http::Response& response, std::string_view path) {
  return container_of(http::find(response.fields, "Content-Type").value_or(""), path);
}

}  // namespace

Trial trial_for(const http::Response& response, std::string_view path, const Signs& signs) {
  Container container = container_in(response, path);
  if (container == Container::other && sniff_stream("", signs.first_bytes)) container = Container::stream;
  if (container == Container::manifest || response.status / 100 != 2) return {};
  const bool is_vouched = is_vouched_for(response);
  if (signs.is_listed || container == Container::fragment)
    return is_vouched ? Trial{} : Trial{std::nullopt, 60s};
  if (is_vouched && container != Container::stream) return {};
  // An origin that allows one stream hangs up on it when a second viewer comes, which is after half a second.
  if (!is_vouched && signs.ends_with_close) return {0s, 400ms};
  // A crowd at a live edge comes within a second, and a channel is then at most that far behind.
  return is_vouched || container == Container::mp4 ? Trial{1s, 30s} : Trial{0s, 2s};
}

bool has_sham_length(const http::Response& response, std::string_view path) {
  return response.status == 200 && response.content_length >= kLeastShamLength &&
         !iequals(http::find(response.fields, "Accept-Ranges").value_or(""), "bytes") &&
         container_in(response, path) == Container::stream && !is_vouched_for(response);
}

}  // namespace ringcast::media
