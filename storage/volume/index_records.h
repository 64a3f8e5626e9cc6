// The keys and values of a drive's index. docs/flash-format.md has the format.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/flash/log.h"
#include "storage/ram/slot_owner.h"

namespace ringcast::storage {

inline constexpr std::string_view kObjectPrefix = "o";
inline constexpr std::string_view kSummaryPrefix = "s";
inline constexpr std::string_view kPurgesKey = "purges";
inline constexpr std::string_view kBudgetKey = "budget";

// The objects of one cache key, oldest first.
using Variants = std::vector<StoredObject>;

struct SavedBudget {
  double date = 0;  // Seconds since 1970.
  double spent_bytes = 0;

  static void members(auto& self, auto& each) { each(self.date, self.spent_bytes); }
};

std::string summary_key(const flash::Summary& summary);
// One with only its sequence and number. Nothing if the key is malformed.
std::optional<flash::Summary> summary_named(std::string_view key);

// The log tells time by this run's clock, and summaries are saved with dates.
struct SummaryCodec {
  double date_at_zero = 0;

  [[nodiscard]] std::string encode(const flash::Summary& summary) const;
  // Nothing if it is malformed.
  [[nodiscard]] std::optional<flash::Summary> decode(std::string_view key, std::string_view value) const;
};

}  // namespace ringcast::storage
