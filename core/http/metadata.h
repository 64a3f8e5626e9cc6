// What is stored about an object besides its bytes. It never changes: renewing an object replaces it.
#pragma once

#include <string>
#include <vector>

#include "core/http/freshness.h"
#include "core/http/message.h"
#include "core/http/range.h"
#include "core/http/validators.h"

namespace ringcast::http {

struct Metadata {
  // A 206 is stored as part of a 200.
  Metadata(const Response& response, const Freshness& its_freshness);

  // The same 206, to be stored as it is and given to whoever asks for exactly that range.
  [[nodiscard]] Metadata as_excerpt(const ContentRange& part) const;
  [[nodiscard]] bool is_excerpt() const { return status == 206; }
  [[nodiscard]] std::optional<ContentRange> excerpt() const {
    return is_excerpt() ? body_range({status, "", fields.span(), std::nullopt}) : std::nullopt;
  }

  unsigned status;
  std::string reason;
  Fields fields;         // Ready to send. Age and the fields that describe one transfer are left out.
  bool has_body_fields;  // Such as a digest, which a part must not be sent with.
  Validators validators;
  Freshness freshness;

  [[nodiscard]] std::size_t heap_bytes() const;
};

// The stored fields, updated by those of a 304 (RFC 9111 section 3.2). Views into both arguments.
std::vector<Field> updated_fields(const Metadata& stored, FieldSpan not_modified);

// The stored field lines for a response that isn't the whole object: without its digests, and without
// `omitted`.
void append_fields_without(std::string& out, const Metadata& stored,
                           std::initializer_list<std::string_view> omitted);

}  // namespace ringcast::http
