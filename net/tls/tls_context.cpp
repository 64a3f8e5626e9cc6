#include "net/tls/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "core/base/encoding.h"
#include "core/base/text.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;

// A context makes its own keys for session tickets, so a new one replaces them.
constexpr Duration kTicketKeyLifetime = 12h;
// AES-128 costs least, and a client that puts ChaCha20 first has no hardware for AES.
constexpr const char* kTls13Ciphers =
    "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256";
constexpr const char* kTls12Ciphers = "ECDHE+AESGCM+AES128:ECDHE+AESGCM:ECDHE+CHACHA20";

const unsigned char* as_bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

class PemFile {
 public:
  explicit PemFile(const std::string& name) : name_(name) {
    const std::string text = to_utf8(read_small_file(name)).value_or("");
    for (std::string_view rest = text; !rest.empty();) append(text_, trim(take_line(rest)), "\n");
    bio_.reset(BIO_new_mem_buf(text_.data(), static_cast<int>(text_.size())));
  }

  std::vector<std::shared_ptr<X509>> certificates() {
    std::vector<std::shared_ptr<X509>> all;
    while (X509* next = PEM_read_bio_X509(bio_.get(), nullptr, no_passphrase, nullptr))
      all.emplace_back(next, X509_free);
    const bool is_at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
    require(is_at_end, "has a damaged certificate");
    ERR_clear_error();
    require(!all.empty(), "holds no certificate in PEM form");
    return all;
  }

  std::shared_ptr<EVP_PKEY> key() {
    EVP_PKEY* found = PEM_read_bio_PrivateKey(bio_.get(), nullptr, no_passphrase, nullptr);
    ERR_clear_error();
    require(found != nullptr, "holds no private key in PEM form that needs no passphrase");
    return {found, EVP_PKEY_free};
  }

  void require(bool holds, std::string_view otherwise) const {
    if (holds) return;
    const std::string reason = take_tls_error();
    throw std::invalid_argument(concat(name_, ": ", otherwise, reason.empty() ? "" : ": ", reason));
  }

 private:
  static int no_passphrase(char* /*buffer*/, int /*size*/, int /*for_writing*/, void* /*data*/) { return -1; }

  const std::string name_;
  std::string text_;
  std::unique_ptr<BIO, int (*)(BIO*)> bio_{nullptr, BIO_free};
};

void use_identity(SSL_CTX* context, const TlsOptions& options) {
  PemFile chain(options.certificate);
  PemFile key(options.key.empty() ? options.certificate : options.key);
  const auto certificates = chain.certificates();
  chain.require(SSL_CTX_use_certificate(context, certificates.front().get()) == 1, "cannot be used");
  for (const auto& each : std::span(certificates).subspan(1))
    chain.require(SSL_CTX_add1_chain_cert(context, each.get()) == 1, "has a chain that cannot be used");
  key.require(
      SSL_CTX_use_PrivateKey(context, key.key().get()) == 1 && SSL_CTX_check_private_key(context) == 1,
      "is not the key of " + options.certificate);
}

void use_authorities(SSL_CTX* context, const std::string& name) {
  if (name.empty()) {
    // It is slow to load and large, so all contexts share one.
    static X509_STORE* const kSystems = [] {
      X509_STORE* store = X509_STORE_new();
      X509_STORE_set_default_paths(store);
      return store;
    }();
    return SSL_CTX_set1_cert_store(context, kSystems);
  }
  PemFile file(name);
  for (const auto& each : file.certificates())
    file.require(X509_STORE_add_cert(SSL_CTX_get_cert_store(context), each.get()) == 1, "cannot be used");
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
}

int choose_certificate(SSL* ssl, int* /*alert*/, void* /*data*/) {
  const auto* choose = static_cast<const ChooseCertificate*>(SSL_get_app_data(ssl));
  const char* name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
  const TlsSource* source = choose != nullptr && *choose && name != nullptr ? (*choose)(name) : nullptr;
  if (source != nullptr) SSL_set_SSL_CTX(ssl, const_cast<SSL_CTX*>(source->get().get()));
  // The alert is "unrecognized name".
  return SSL_get_certificate(ssl) != nullptr ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

template <bool OffersHttp2>
int choose_protocol(SSL* /*ssl*/, const unsigned char** chosen, unsigned char* size,
                    const unsigned char* offered, unsigned offered_size, void* /*data*/) {
  constexpr std::string_view kOurs = OffersHttp2 ? "\2h2\10http/1.1\10http/1.0" : "\10http/1.1\10http/1.0";
  const int outcome = SSL_select_next_proto(const_cast<unsigned char**>(chosen), size, as_bytes(kOurs),
                                            kOurs.size(), offered, offered_size);
  return outcome == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

// Sessions resume by ticket alone, so that the server keeps nothing for each.
void set_up_server(SSL_CTX* context, const TlsOptions& options) {
  constexpr std::string_view kSessionContext = "ringcast";
  SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE | SSL_OP_PRIORITIZE_CHACHA);
  SSL_CTX_set_cipher_list(context, kTls12Ciphers);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_session_id_context(context, as_bytes(kSessionContext), kSessionContext.size());
  SSL_CTX_set_tlsext_servername_callback(context, choose_certificate);
  SSL_CTX_set_alpn_select_cb(context, options.offers_http2 ? choose_protocol<true> : choose_protocol<false>,
                             nullptr);
}

TlsSource::Value make_context(const TlsOptions& options) {
  const std::shared_ptr<SSL_CTX> context(
      SSL_CTX_new(options.is_server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free);
  if (!context) throw std::invalid_argument("OpenSSL cannot start: " + take_tls_error());
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_ciphersuites(context.get(), kTls13Ciphers);
  if (options.is_server) set_up_server(context.get(), options);
  if (!options.certificate.empty()) use_identity(context.get(), options);
  if (options.verifies_peer) {
    use_authorities(context.get(), options.authorities);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  }
  return context;
}

}  // namespace

std::unique_ptr<TlsSource> load_tls(const TlsOptions& options) {
  return std::make_unique<TlsSource>(
      std::vector{options.certificate, options.key, options.authorities},
      [options] { return make_context(options); }, options.is_server ? kTicketKeyLifetime : Duration::zero());
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "";
}

}  // namespace ringcast::net
