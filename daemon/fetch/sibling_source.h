// Gets objects and slots from siblings. Whatever goes wrong there, the origin goes on from where they
// stopped.
#pragma once

#include "daemon/cache/pending.h"
#include "daemon/cluster/cluster.h"
#include "daemon/fetch/slot_source.h"

namespace ringcast {

class SiblingSource final : public SlotSource {
 public:
  explicit SiblingSource(FetchContext& context) : context_(context) {}

  net::Task<FillEnd> supply(FillWriter& fill, const OriginRequest& request) override;

 private:
  FetchContext& context_;
};

struct SiblingResponse {
  SiblingPtr sibling;
  net::Upstream::Lease connection;  // Null if the origin must be asked.
};

// For an object that is missing, or is stale and has `conditions`. A body that the origin couldn't complete
// has been read whole.
net::Task<SiblingResponse> ask_siblings_first(FetchContext& context, const OriginRequest& request,
                                              const std::string& key, std::optional<http::RangeSpec> range,
                                              const std::string& conditions);

// As pour(). It never finds the object changed: only the origin can say that.
net::Task<FillEnd> pour_from_sibling(FetchContext& context, SiblingResponse response,
                                     http::ContentRange claim, FillWriter& fill, Duration timeout);

// Who may wait for a first fetch of this range.
CollapseGroup collapse_group_for(const Cluster* cluster, const Site& site, std::string_view key,
                                 const std::optional<http::RangeSpec>& range);

// Ends a fill from the origin where a sibling should take over.
void leave_rest_to_siblings(FetchContext& context, FillWriter& fill, const OriginRequest& request);

}  // namespace ringcast
