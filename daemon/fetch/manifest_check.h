// Reads manifests as they pass: for the titles that they list, and to keep live ones from a heuristic
// lifetime.
#pragma once

#include <optional>
#include <string_view>

#include "daemon/cache/object.h"
#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct FetchContext;

// How long a body that need not be looked into is waited for.
inline constexpr Duration kFirstBytesPatience{250};

// By its type or its extension.
bool is_labelled_manifest(http::FieldSpan response, std::string_view target);

// For a response whose body hasn't been seen: what looks like a manifest is taken to be live.
std::optional<Duration> presumed_live_lifetime(http::FieldSpan response, std::string_view target);

// Once the object is whole, replaces that presumption with what its text says. This also finds a manifest
// that has neither the type nor the extension of one.
void check_manifest(FetchContext& context, Object& object, const ManifestSource& source);

// What a look at a response's body shows. The body can still be read from its start.
struct ManifestPeek {
  bool is_manifest = false;
  std::optional<std::string> text{};  // Nothing if it is only a part, is too large, or can't be decoded.
  net::Error error = net::Error::none;
};
// By its label, or else by its first bytes if they come at once.
net::Task<bool> looks_like_manifest(net::UpstreamConnection& origin, std::string_view target);
// Waits up to `patience` for the first bytes of what may be a manifest, and `timeout` for all of what is.
net::Task<ManifestPeek> peek_manifest(net::UpstreamConnection& origin, std::string_view target,
                                      Duration patience, Duration timeout);

// Who is given a manifest that isn't stored.
struct Recipient {
  std::uint64_t viewer = 0;
  bool is_own = false;      // Others may get another text.
  bool is_private = false;  // It is behind a cookie or a login, or says that it is private.
};
void read_manifest(FetchContext& context, std::string_view key, const ManifestSource& source,
                   Recipient recipient, std::string_view text);

}  // namespace ringcast
