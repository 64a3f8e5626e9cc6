#include "daemon/cluster/signing.h"

#include <charconv>
#include <random>

#include "core/access/crypto.h"

namespace ringcast {
namespace {

constexpr std::size_t kMacBytes = 16;
// A session that was forgotten could be replayed, so past this many the epoch ends.
constexpr std::size_t kMaxSessions = 4096;

struct Signed {
  std::string lines;
  std::string_view value;
};

// Only the framing may follow the signature. So may a Date, which the reader adds where there is none.
std::optional<Signed> split_at(http::FieldSpan fields, std::string_view name) {
  while (!fields.empty() && is_one_of(fields.back().name, std::array{"Content-Length", "Date"}))
    fields = fields.first(fields.size() - 1);
  if (fields.empty() || !iequals(fields.back().name, name)) return std::nullopt;
  return Signed{std::string(http::Fields(fields.first(fields.size() - 1)).lines()), fields.back().value};
}

}  // namespace

std::uint64_t random_number() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1, kLargestNumber - 1)(device);
}

std::string sha256_hex(std::string_view bytes) { return access::to_hex(access::sha256(bytes)); }

std::string Signature::mac_of(std::string_view text) const {
  return access::to_hex(access::hmac_sha256(secret_, text).substr(0, kMacBytes));
}

Signature::Signature(std::string secret, const Ticket& ticket, const http::Request& request,
                     std::string_view lines)
    : secret_(std::move(secret)),
      ticket_(concat(ticket.sender, " ", ticket.epoch, " ", ticket.session, " ", ticket.count)),
      mac_(mac_of(concat("request\n", request.method, " ", request.target, "\n", request.host, "\n", lines,
                         ticket_))) {}

std::optional<std::pair<Signature, Ticket>> Signature::check(const std::string& secret,
                                                             const http::Request& request) {
  const http::FieldSpan fields = request.fields;
  const bool has_host_first = !fields.empty() && iequals(fields.front().name, "Host");
  auto found = has_host_first ? split_at(fields.subspan(1), kAuthField) : std::nullopt;
  if (!found || secret.empty()) return std::nullopt;
  Ticket ticket{take_until(found->value, ' ')};
  for (std::uint64_t* number : {&ticket.epoch, &ticket.session, &ticket.count})
    *number = parse_digits(take_until(found->value, ' ')).value_or(0);
  Signature signature(secret, ticket, request, found->lines);
  if (!access::is_same_secret(signature.mac_, found->value)) return std::nullopt;
  return std::pair(std::move(signature), ticket);
}

std::string Signature::proof_line(unsigned status, std::string_view lines, const Body& body) const {
  const std::string terms =
      concat(body.length ? concat(*body.length) : "*", body.is_held ? " held" : " live");
  return concat(kProofField, ": ", terms, " ",
                mac_of(concat("response\n", mac_, "\n", status, "\n", lines, terms)), "\r\n");
}

std::optional<Signature::Body> Signature::check_proof(const http::Response& response) const {
  const auto found = split_at(response.fields, kProofField);
  if (!found) return std::nullopt;
  std::string_view rest = found->value;
  const Body body{parse_digits(take_until(rest, ' ')), take_until(rest, ' ') == "held"};
  const bool is_true = access::is_same_secret(proof_line(response.status, found->lines, body),
                                              concat(kProofField, ": ", found->value, "\r\n"));
  return is_true ? std::optional(body) : std::nullopt;
}

std::uint64_t Signature::frame_seed() const {
  const std::string mac = mac_of(concat("frames\n", mac_));
  std::uint64_t seed = 0;
  std::from_chars(mac.data(), mac.data() + 2 * sizeof seed, seed, 16);
  return seed;
}

std::uint64_t ReplayWindow::epoch() const {
  const std::lock_guard lock(mutex_);
  return epoch_;
}

bool ReplayWindow::take(const Ticket& ticket) {
  const std::lock_guard lock(mutex_);
  if (sessions_.size() >= kMaxSessions) {
    sessions_.clear();
    epoch_ = random_number();
  }
  if (ticket.epoch != epoch_) return false;
  auto& [highest, seen] = sessions_[ticket.session];
  if (ticket.count > highest + kWindow) highest = ticket.count - kWindow;
  while (highest < ticket.count) seen[++highest % kWindow] = false;
  if (ticket.count + kWindow <= highest || seen[ticket.count % kWindow]) return false;
  seen[ticket.count % kWindow] = true;
  return true;
}

}  // namespace ringcast
