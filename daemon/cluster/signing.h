// Proves that a message between siblings comes from a holder of the secret, and is no replay.
// docs/sibling-protocol.md has the fields.
#pragma once

#include <bitset>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "core/http/message.h"

namespace ringcast {

inline constexpr std::string_view kPeerRoot = "/ringcast/1";
inline constexpr std::string_view kAuthField = "Ringcast-Auth";
inline constexpr std::string_view kProofField = "Ringcast-Proof";

// Below 2^62, and never 0.
std::uint64_t random_number();
std::string sha256_hex(std::string_view bytes);

// What makes a request unlike any other.
struct Ticket {
  std::string_view sender;
  std::uint64_t epoch = 0;    // The receiver's choice.
  std::uint64_t session = 0;  // The sender's.
  std::uint64_t count = 0;    // Within the session.
};

// One request's signature, which its response is bound to.
class Signature {
 public:
  // `lines` are the request's field lines before the one that line() gives.
  Signature(std::string secret, const Ticket& ticket, const http::Request& request, std::string_view lines);
  [[nodiscard]] std::string line() const { return concat(kAuthField, ": ", ticket_, " ", mac_, "\r\n"); }
  // Nothing unless a received request bears this secret's.
  static std::optional<std::pair<Signature, Ticket>> check(const std::string& secret,
                                                           const http::Request& request);

  struct Body {
    std::optional<std::uint64_t> length;
    bool is_held = false;  // All of it is in the sender's cache, so it has no cause to be slow.
  };
  [[nodiscard]] std::string proof_line(unsigned status, std::string_view lines, const Body& body) const;
  [[nodiscard]] std::optional<Body> check_proof(const http::Response& response) const;
  [[nodiscard]] std::uint64_t frame_seed() const;

 private:
  [[nodiscard]] std::string mac_of(std::string_view text) const;

  std::string secret_;
  std::string ticket_;
  std::string mac_;
};

// Takes each ticket once. Its epoch is new in every process, so it needs no clock and no disk. Thread-safe.
class ReplayWindow {
 public:
  bool take(const Ticket& ticket);
  [[nodiscard]] std::uint64_t epoch() const;

 private:
  static constexpr std::uint64_t kWindow = 16'384;  // Requests overtake each other by fewer than this.

  struct Session {
    std::uint64_t highest = 0;
    std::bitset<kWindow> seen;
  };

  mutable std::mutex mutex_;
  std::uint64_t epoch_ = random_number();
  std::map<std::uint64_t, Session> sessions_;
};

}  // namespace ringcast
