#include "core/peer/sightings.h"

#include "core/base/text.h"

namespace ringcast::peer {
namespace {

constexpr std::uint64_t kIsSession = 1;
constexpr std::uint64_t kBeginsRequest = 2;

}  // namespace

void append_sighting(std::string& lines, const Sighting& sighting) {
  const ring::Access& access = sighting.access;
  const std::uint64_t flags =
      (access.is_session ? kIsSession : 0) | (access.begins_request ? kBeginsRequest : 0);
  append(lines, access.client, " ", flags, " ", sighting.offset, " ", access.request.begin, " ",
         access.request.end, " ", sighting.object_bytes, " ", sighting.key, "\n");
}

std::optional<Sighting> parse_sighting(std::string_view line) {
  std::array<std::uint64_t, 6> numbers{};
  for (std::uint64_t& number : numbers) {
    const auto parsed = parse_digits(take_until(line, ' '));
    if (!parsed) return std::nullopt;
    number = *parsed;
  }
  const auto [viewer, flags, offset, begin, end, object_bytes] = numbers;
  if (begin > end || std::ranges::count(line, ' ') < 2) return std::nullopt;
  const ring::Access access{
      0, viewer, {}, {begin, end}, (flags & kIsSession) != 0, (flags & kBeginsRequest) != 0};
  return Sighting{access, offset, object_bytes, line};
}

}  // namespace ringcast::peer
