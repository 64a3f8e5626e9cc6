// TLS for one connection, from bytes to bytes. It does no I/O, so that many records can go in one write.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "net/tls/tls_context.h"

struct ssl_st;
struct bio_st;

namespace ringcast::net {

inline constexpr std::size_t kTlsRecordBytes = 16384;

// Error::would_block asks for more input: read into room(), and pass the count to received().
class TlsSession {
 public:
  // As a server. `choose` must outlive the handshake.
  TlsSession(const TlsSource& source, const ChooseCertificate& choose);
  // As a client of the server with this name or address. An empty one is neither sent nor checked.
  TlsSession(const TlsSource& source, const std::string& name);
  TlsSession(const TlsSession&) = delete;
  TlsSession& operator=(const TlsSession&) = delete;
  ~TlsSession();

  std::span<char> room();
  void received(std::size_t bytes);

  Error shake_hands();
  // The peer's notice of closing is zero bytes and no error.
  IoResult decrypt(std::span<char> buffer);
  // Appends records for up to `bytes` of the pieces, after the first `skipped`.
  bool encrypt(std::span<const std::string_view> pieces, std::size_t skipped, std::size_t bytes,
               std::string& records);
  void close();

  [[nodiscard]] bool has_input() const;
  [[nodiscard]] bool was_resumed() const;
  [[nodiscard]] bool chose_http2() const;
  // Why it failed.
  [[nodiscard]] const std::string& problem() const { return problem_; }

  std::string unsent;  // What the other calls have for the peer.

 private:
  explicit TlsSession(const TlsSource& source);
  Error outcome_of(int result);
  static int give_input(bio_st* bio, char* buffer, std::size_t size, std::size_t* given);
  static int take_output(bio_st* bio, const char* bytes, std::size_t size, std::size_t* taken);

  ssl_st* ssl_;
  std::string* output_ = &unsent;
  std::vector<char> input_;
  std::string_view unread_;
  std::size_t last_received_ = 0;
  std::string problem_;
};

}  // namespace ringcast::net
