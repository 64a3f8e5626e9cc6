// What a site's rules make of an origin's response: new metadata, or news of an object that is stored.
#pragma once

#include "daemon/cache/index.h"
#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct Assessment {
  std::optional<http::Unstored> unstored;
  std::shared_ptr<http::Metadata> metadata;
};

// Of a response: when it was asked for, and of whom.
struct Provenance {
  Instant requested;
  bool is_from_sibling = false;
};

Assessment assess(const OriginRequest& request, http::Response response, Provenance provenance);

// Whether it is for one viewer only, by these terms and the site's rule for cookies.
bool is_personal(const OriginRequest& request, const http::Response& response,
                 const http::LifetimeTerms& terms);

// The request fields that choose among a URL's objects. Nothing if no request can be known to match.
std::optional<http::Vary> vary_of(const http::Response& response, std::string_view target,
                                  http::FieldSpan request);

// With the fields of a 304. One renews every slot, since freshness belongs to the object. Gives the metadata
// to answer that one request with.
MetadataPtr renew_object(Index& index, const Index::Found& stored, const OriginRequest& request,
                         http::FieldSpan fields, Provenance provenance);

// Renews or retires an object by the answer to a HEAD (RFC 9111 section 4.3.5).
void update_from_head(Index& index, const Index::Found& stored, const OriginRequest& request,
                      const http::Response& response, Instant requested);

}  // namespace ringcast
