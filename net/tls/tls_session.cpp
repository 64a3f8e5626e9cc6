#include "net/tls/tls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>

#include "core/access/ip.h"
#include "core/base/units.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kLeastInputBytes = 2 * kKiB;
constexpr std::size_t kMostInputBytes = 64 * kKiB;

}  // namespace

int TlsSession::give_input(BIO* bio, char* buffer, std::size_t size, std::size_t* given) {
  std::string_view& unread = static_cast<TlsSession*>(BIO_get_data(bio))->unread_;
  *given = unread.copy(buffer, size);
  unread.remove_prefix(*given);
  BIO_clear_retry_flags(bio);
  if (*given == 0) BIO_set_retry_read(bio);
  return *given > 0 ? 1 : 0;
}

int TlsSession::take_output(BIO* bio, const char* bytes, std::size_t size, std::size_t* taken) {
  static_cast<TlsSession*>(BIO_get_data(bio))->output_->append(bytes, size);
  *taken = size;
  return 1;
}

TlsSession::TlsSession(const TlsSource& source) : ssl_(SSL_new(const_cast<SSL_CTX*>(source.get().get()))) {
  static const BIO_METHOD* const kMethod = [] {
    BIO_METHOD* method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "session");
    BIO_meth_set_read_ex(method, give_input);
    BIO_meth_set_write_ex(method, take_output);
    BIO_meth_set_ctrl(method,
                      [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
    return method;
  }();
  BIO* bio = ssl_ != nullptr ? BIO_new(kMethod) : nullptr;
  if (bio == nullptr) {
    SSL_free(ssl_);
    throw std::bad_alloc();
  }
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl_, bio, bio);
}

TlsSession::TlsSession(const TlsSource& source, const ChooseCertificate& choose) : TlsSession(source) {
  SSL_set_app_data(ssl_, const_cast<ChooseCertificate*>(&choose));
  SSL_set_accept_state(ssl_);
}

TlsSession::TlsSession(const TlsSource& source, const std::string& name) : TlsSession(source) {
  SSL_set_connect_state(ssl_);
  if (name.empty()) return;
  const auto ip = access::Ip::parse(name);
  SSL_set_hostflags(ssl_, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS | X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
  const std::string host = name.substr(0, name.find_last_not_of('.') + 1);
  const bool is_set =
      ip ? X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl_), ip->text().c_str()) == 1
         : SSL_set1_host(ssl_, host.c_str()) == 1 && SSL_set_tlsext_host_name(ssl_, host.c_str()) == 1;
  if (!is_set) problem_ = "the server's name can't be checked";
}

TlsSession::~TlsSession() { SSL_free(ssl_); }

// The buffer follows the size of reads, so that a client which sends only requests has a small one.
std::span<char> TlsSession::room() {
  std::size_t size = input_.size();
  if (last_received_ == size) size *= 4;
  if (last_received_ < size / 16) size /= 4;
  size = std::clamp(size, kLeastInputBytes, kMostInputBytes);
  if (size != input_.size()) input_ = std::vector<char>(size);
  return input_;
}

void TlsSession::received(std::size_t bytes) {
  unread_ = {input_.data(), bytes};
  last_received_ = bytes;
}

Error TlsSession::outcome_of(int result) {
  const int kind = SSL_get_error(ssl_, result);
  if (kind == SSL_ERROR_NONE || kind == SSL_ERROR_ZERO_RETURN) return Error::none;
  if (kind == SSL_ERROR_WANT_READ) return Error::would_block;
  const bool is_distrusted = ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_CERTIFICATE_VERIFY_FAILED;
  problem_ = take_tls_error();
  if (is_distrusted) problem_ = X509_verify_cert_error_string(SSL_get_verify_result(ssl_));
  return is_distrusted ? Error::tls_certificate : Error::tls_protocol;
}

Error TlsSession::shake_hands() {
  if (!problem_.empty()) return Error::tls_certificate;
  ERR_clear_error();
  const Error error = outcome_of(SSL_do_handshake(ssl_));
  return error == Error::none && SSL_is_init_finished(ssl_) == 0 ? Error::closed : error;
}

IoResult TlsSession::decrypt(std::span<char> buffer) {
  IoResult result;
  if (!problem_.empty()) return {0, Error::tls_protocol};
  ERR_clear_error();
  for (std::size_t bytes = 1;
       bytes > 0 && result.bytes < buffer.size() && (result.bytes == 0 || has_input());) {
    bytes = 0;
    result.error = outcome_of(SSL_read_ex(ssl_, &buffer[result.bytes], buffer.size() - result.bytes, &bytes));
    result.bytes += bytes;
  }
  return result.bytes > 0 ? IoResult{result.bytes} : result;
}

// Small pieces are gathered, so that every record but the last is full.
bool TlsSession::encrypt(std::span<const std::string_view> pieces, std::size_t skipped, std::size_t bytes,
                         std::string& records) {
  thread_local std::array<char, kTlsRecordBytes> gathered;
  std::size_t gathered_size = 0;
  bool is_ok = problem_.empty();
  const auto write = [&](std::string_view plain) {
    std::size_t written = 0;
    is_ok = is_ok && (plain.empty() || SSL_write_ex(ssl_, plain.data(), plain.size(), &written) == 1);
  };
  output_ = &records;
  for (std::string_view piece : pieces) {
    const std::size_t passed = std::min(skipped, piece.size());
    piece = piece.substr(passed, bytes);
    skipped -= passed;
    bytes -= piece.size();
    while (!piece.empty()) {
      std::size_t taken = piece.size() / kTlsRecordBytes * kTlsRecordBytes;
      if (gathered_size == 0 && taken > 0) {
        write(piece.substr(0, taken));
      } else {
        taken = piece.copy(&gathered[gathered_size], gathered.size() - gathered_size);
        gathered_size = (gathered_size + taken) % gathered.size();
        if (gathered_size == 0) write({gathered.data(), gathered.size()});
      }
      piece.remove_prefix(taken);
    }
  }
  write({gathered.data(), gathered_size});
  output_ = &unsent;
  if (!is_ok) ERR_clear_error();
  return is_ok;
}

void TlsSession::close() {
  if (problem_.empty() && SSL_shutdown(ssl_) < 0) ERR_clear_error();
}

bool TlsSession::has_input() const { return !unread_.empty() || SSL_pending(ssl_) > 0; }

bool TlsSession::was_resumed() const { return SSL_session_reused(ssl_) == 1; }

bool TlsSession::chose_http2() const {
  const unsigned char* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(ssl_, &name, &size);
  return std::string_view(reinterpret_cast<const char*>(name), size) == "h2";
}

}  // namespace ringcast::net
