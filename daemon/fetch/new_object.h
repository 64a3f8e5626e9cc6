// Makes an object, and the fill that will write it, of the response to a first fetch.
#pragma once

#include <variant>

#include "daemon/cache/fill_writer.h"
#include "daemon/fetch/assessment.h"
#include "daemon/fetch/first_fetch.h"

namespace ringcast {

// How a first fetch came by its response.
struct Fetched {
  const FirstFetch& fetch;
  const std::string& key;
  std::optional<http::RangeSpec> wanted;  // The range that was first asked for.
  Provenance provenance;
  bool is_manifest = false;  // Whatever its label.
};

struct NewObject {
  ObjectRef object;
  MetadataPtr metadata;
  FillWriter fill;
  http::ContentRange body;  // The bytes of the object that the response holds.
};

// The object is not yet in the index.
std::variant<NewObject, http::Unstored> make_object(FetchContext& context, const Fetched& fetched,
                                                    const net::UpstreamConnection& connection);

// The index of the piece that a fetch asked for, if the response is that and can be joined to others.
std::optional<std::uint64_t> piece_in(const http::Response& response, const FirstFetch& fetch,
                                      std::uint64_t slot_size);

// As http::body_range(). A range from the start that has no end yet is the whole of an object of unknown
// length (RFC 8673).
std::optional<http::ContentRange> claim_of(const http::Response& response);

}  // namespace ringcast
