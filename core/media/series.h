// Guesses the name of a title's next episode.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ringcast::media {

// The URL, or the start of one, with its episode's number raised by one. That is the last number of up to
// eight digits. Extensions, queries, and sizes such as "720p" and "800k" are passed over. Empty if that
// leaves none.
std::string next_in_series(std::string_view url);
// A hash of the URL without that number.
std::uint64_t series_of(std::string_view url);

}  // namespace ringcast::media
