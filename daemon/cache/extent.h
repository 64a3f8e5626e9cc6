// How much there is of an object, and how sure that is.
//
//   open ──end_at()──▶ sized        The origin states most lengths, so most objects begin as sized.
//     └──give_up()──▶ endless       It is only passed on, to the readers that it already has.
#pragma once

#include <atomic>
#include <optional>

#include "core/http/range.h"
#include "core/media/trial.h"

namespace ringcast {

// Only the object's first fill changes the state. Any thread may read it, and confirm a length.
class Extent {
 public:
  struct Terms {
    std::optional<std::uint64_t> length;
    Instant begun{};
    media::Trial trial{};
    Instant unchanged_since{};  // At the origin.
    Instant measured{};         // When the origin was asked for the response that gave the length.
  };

  explicit Extent(const Terms& terms)
      : end_(terms.length.value_or(http::kOpenEnd)),
        begun_(terms.begun),
        trial_(terms.trial),
        unchanged_since_(terms.unchanged_since),
        measured_(terms.measured) {}

  // http::kOpenEnd unless it is sized.
  [[nodiscard]] std::uint64_t end() const { return end_; }
  [[nodiscard]] std::optional<std::uint64_t> length() const {
    const std::uint64_t end = end_;
    return end == http::kOpenEnd ? std::nullopt : std::optional(end);
  }
  [[nodiscard]] bool is_endless() const { return is_endless_; }
  [[nodiscard]] bool may_be_endless() const { return !length() && trial_.shared_for; }
  [[nodiscard]] Instant begun() const { return begun_; }

  [[nodiscard]] bool is_overdue(Instant now) const {
    return !length() && trial_.ends_within && now - begun_ >= *trial_.ends_within;
  }
  // A viewer that it doesn't take might be shown a live stream from the past.
  [[nodiscard]] bool takes_viewers(Instant now) const {
    return length() ||
           (!is_endless_ && (!trial_.shared_for || std::max(now, begun_) - begun_ < *trial_.shared_for));
  }

  // Once it is sized. A file that has kept its length for a minute is not being appended to.
  [[nodiscard]] bool was_measured_since(Instant time) const { return measured_.load() >= time; }
  [[nodiscard]] bool is_settled() const { return was_measured_since(unchanged_since_ + kSettlesAfter); }

  void end_at(std::uint64_t length) { end_ = length; }
  void confirm(Instant asked) { measured_ = std::max(measured_.load(), asked); }
  void give_up() { is_endless_ = true; }

  static constexpr std::chrono::minutes kSettlesAfter{1};

 private:
  std::atomic<std::uint64_t> end_;
  std::atomic<bool> is_endless_ = false;
  const Instant begun_;
  const media::Trial trial_;
  const Instant unchanged_since_;
  std::atomic<Instant> measured_;
};

}  // namespace ringcast
