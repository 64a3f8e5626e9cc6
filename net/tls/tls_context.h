// Certificates, and what is trusted, for one side of TLS 1.2 and 1.3.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "net/io/reloaded.h"

struct ssl_ctx_st;

namespace ringcast::net {

// Files are PEM, and any may be left empty.
struct TlsOptions {
  bool is_server = false;
  std::string certificate{};  // With its chain after it.
  std::string key{};          // Without one, it is in the certificate's file.
  std::string authorities{};  // Without any, the system's.
  bool verifies_peer = false;
  bool offers_http2 = false;
};

using TlsContext = ssl_ctx_st;
using TlsSource = Reloaded<TlsContext>;
// The source for the name that a client asks for, or null for the listener's own.
using ChooseCertificate = std::function<const TlsSource*(std::string_view name)>;

// Throws std::invalid_argument, naming the file and the cause.
std::unique_ptr<TlsSource> load_tls(const TlsOptions& options);

// The reason for OpenSSL's first error on this thread. It forgets them all.
std::string take_tls_error();

}  // namespace ringcast::net
