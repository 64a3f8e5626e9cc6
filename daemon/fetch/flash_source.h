// Brings objects and their slots back from flash.
#pragma once

#include "daemon/cache/index.h"
#include "daemon/fetch/slot_source.h"

namespace ringcast {

class FlashSource final : public SlotSource {
 public:
  FlashSource(FetchContext& context, storage::FlashStore& flash) : context_(context), flash_(flash) {}

  net::Task<FillEnd> supply(FillWriter& fill, const OriginRequest& request) override;

 private:
  net::Task<storage::FlashRead> read(storage::SlotName name, storage::SlotPtr slot);

  FetchContext& context_;
  storage::FlashStore& flash_;
};

// Looks on flash for an object that the index lacks, and then finds it as Index::find() does. It has no slots
// in RAM yet. `viewer` is as for Locator::locate_new().
net::Task<Index::Found> restore_object(FetchContext& context, const Site& site, std::string key,
                                       http::FieldSpan request, std::optional<std::uint64_t> viewer);
// The same by the name of a variant, from RAM if it is there.
net::Task<ObjectRef> restore_variant(FetchContext& context, const Site& site, std::string key,
                                     std::string variant);

}  // namespace ringcast
