// Reads from a private bucket of S3, or of a store like it, by AWS Signature Version 4.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/base/time.h"

namespace ringcast::access {

struct BucketKey {
  std::string id;
  std::string secret;
  std::string session_token;
};

// Reads AWS's file of credentials, lines such as AWS_ACCESS_KEY_ID=..., or the CSV file that its console
// gives. Of several profiles it takes `default`. Throws std::invalid_argument, with a message that holds no
// secret.
BucketKey parse_bucket_key(std::string_view file);

// Whether a viewer's request only reads one object as it is stored. No other may have the cache's rights.
bool is_plain_read(std::string_view method, std::string_view target);

struct BucketRequest {
  std::string_view method;
  std::string_view host;
  std::string_view target;
  Date date;
};
struct SignedRequest {
  std::string target;  // Spelt as it was signed, so that no store can read it another way.
  std::string field_lines;
};
SignedRequest sign_for_bucket(const BucketRequest& request, const BucketKey& key, std::string_view region);

}  // namespace ringcast::access
