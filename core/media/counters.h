// Places objects that no manifest lists: by the counter in the URL where there is one, and otherwise by
// offset.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>
#include <vector>

#include "core/media/place.h"
#include "core/media/stems.h"

namespace ringcast::media {

// A URL holds many numbers, and spelling doesn't tell which one counts segments. This watches which one
// viewers step through, and applies that to every URL that has the same text around the number. Its memory is
// fixed. Thread-safe, and no call waits: a lesson that comes during another is skipped.
class Counters {
 public:
  Counters();

  // Call when a client's request misses. `url` is the object's key.
  void learn(std::uint64_t client, std::string_view url);
  // `slots` is how many the object has, or 0 if that isn't known yet.
  [[nodiscard]] Place locate(std::string_view url, std::uint64_t bytes, std::uint64_t slots) const;

  // The start of the URL that all renditions of its title share. All of it, if it has no counter.
  [[nodiscard]] std::string_view title_in(std::string_view url, std::uint64_t bytes) const;

  // Grows whenever locate() may give a new answer.
  [[nodiscard]] std::uint32_t version() const { return version_; }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  // What is known of the numbers that have one kind of text around them.
  struct Rule {
    Relaxed<std::uint64_t> context = 0;
    Relaxed<std::uint64_t> step = 1;
    Relaxed<float> seen = 0;
    Relaxed<float> stepped = 0;
    std::int32_t step_votes = 0;
    Relaxed<bool> counts = false;
  };

  // The last value that a client gave one number, with the rest of the URL the same.
  struct Sighting {
    std::uint32_t tag = 0;
    std::uint32_t delta = 0;
    std::uint64_t value = 0;
  };

  // The number that counts a URL's segments, if one does.
  struct Counter {
    std::size_t rule;
    std::uint64_t position;
    std::uint64_t series;  // A hash of the rest of the URL.
    std::string_view before;
    std::string_view after;
  };

  [[nodiscard]] std::optional<Counter> counter_among(const auto& numbers, std::string_view url) const;
  // How far the client has stepped to reach `value`; 0 if it hasn't.
  std::uint64_t step_to(std::uint64_t series, std::uint64_t value);
  void vote(Rule& rule, std::uint64_t step);

  std::vector<Rule> rules_;
  std::vector<Sighting> sightings_;
  std::vector<std::uint32_t> recent_;  // Tags of (series, value), for viewers who share one address.
  Stems stems_;
  Relaxed<std::uint32_t> version_ = 0;
  std::mutex learning_;
};

// For an object that is a title of its own.
Place place_alone(std::string_view url, std::uint64_t slots);

}  // namespace ringcast::media
