// Guesses which URLs are renditions of one title, where no manifest says, so that they share a partition.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "core/base/relaxed.h"

namespace ringcast::media {

// A stem is the text before a URL's counter, less the words that change when a viewer switches rendition. How
// many those are is learned for each rule of the counters. A wrong guess costs only a little of the
// forecast's skill, or of the balance among partitions. One thread at a time may learn, while any asks.
class Stems {
 public:
  // A request that missed, by its counter.
  struct Step {
    std::uint64_t client = 0;
    std::size_t rule = 0;
    std::uint64_t position = 0;
    std::string_view before;   // The URL up to its counter.
    std::uint64_t series = 0;  // A hash of all of it but the counter.
  };

  explicit Stems(std::size_t rules) : cuts_(rules), last_steps_(kSteps) {}

  // True if stem_of() may give a new answer.
  bool learn(const Step& step);
  // The start of `before` that names its title.
  [[nodiscard]] std::string_view text_of(std::size_t rule, std::string_view before) const;
  // A hash.
  [[nodiscard]] std::uint64_t stem_of(std::size_t rule, std::string_view before, std::uint64_t series) const;
  [[nodiscard]] std::size_t heap_bytes() const {
    return cuts_.size() * sizeof(Cut) + kSteps * sizeof(LastStep);
  }

 private:
  static constexpr std::size_t kSteps = 2048;
  static constexpr std::uint8_t kMaxWords = 8;

  struct Cut {
    Relaxed<std::uint8_t> words;
    std::uint8_t most_words = kMaxWords;
    std::int16_t votes = 0;
    std::uint32_t sampled_stem = 0;
    std::uint64_t sampled_renditions = 0;  // A bit for each hash of those that have that stem.
    Relaxed<bool> titles_differ_later{};   // After the counter, so that the text before it tells nothing.
  };
  struct LastStep {
    std::uint32_t tag = 0;
    std::array<std::uint16_t, kMaxWords> stems{};  // With none of its words cut, with one, and so on.
  };

  std::vector<Cut> cuts_;
  std::vector<LastStep> last_steps_;
};

}  // namespace ringcast::media
