#include "core/media/counters.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>

#include "core/base/hash.h"
#include "core/base/text.h"

namespace ringcast::media {
namespace {

TEST(UrlCounters, TheNumberThatViewersStepThroughIsThePositionHoweverItIsSpelled) {
  const std::vector<std::pair<std::string_view, std::uint64_t>> spellings = {
      {"/vod/t{0}/720p/seg{1}.m4s", 1},
      {"/{1:05}/title{0}/1080.mp4", 1},
      {"/get?n={1}&id={0}&v=2", 1},
      {"/{0}/QualityLevels(900)/Fragments(video={1})", 20'000'000}};
  for (const auto& [spelling, step] : spellings) {
    Counters counters;
    const auto url = [&, pattern = spelling, by = step](int title, std::uint64_t position) {
      return fmt::format(fmt::runtime(pattern), title, position * by);
    };
    for (std::uint64_t position = 0; position < 10; ++position) counters.learn(1, url(5, position));
    const Place place = counters.locate(url(77, 300), 1000, 1);
    EXPECT_EQ(place.shape, Shape::segments) << spelling;
    EXPECT_EQ(place.position, 300) << spelling;
    EXPECT_EQ(place.rendition, counters.locate(url(77, 0), 1000, 1).rendition);
    EXPECT_NE(place.rendition, counters.locate(url(78, 300), 1000, 1).rendition);
  }
}

TEST(UrlCounters, NumbersThatOnlyNameThingsAreNoPositions) {
  Counters counters;
  for (std::uint64_t i = 0; i < 1000; ++i)
    counters.learn(i % 7, fmt::format("/clip{}.mp4", i * i * 7919 % 100'003));
  EXPECT_EQ(counters.locate("/clip5.mp4", 1000, 1).shape, Shape::single);
  for (int i = 0; i < 10; ++i) counters.learn(1, fmt::format("/episode{}.mkv", i));
  EXPECT_EQ(counters.locate("/episode3.mkv", 500'000'000, 477).shape, Shape::file);
}

TEST(CounterHomes, RenditionsShareOneAndTitlesSpreadWhereverTheUrlNamesThem) {
  using Url = std::function<std::string(char, const std::string&, int)>;
  const Url in_path = [](char rung, const std::string& title, int n) {
    return concat("h /", title, "/", std::string(3, rung), "/", n, ".ts");
  };
  const Url in_query = [](char rung, const std::string& title, int n) {
    return concat("h /play?sq=", n, "&id=", title, "&itag=", rung == 'l' ? 18 : 22);
  };
  for (const Url* url : {&in_path, &in_query}) {
    Counters counters;
    const auto title = [](int number) { return std::to_string(hash_pair(number, 0) % 1000000); };
    for (int viewer = 0; viewer < 200; ++viewer) {
      for (int n = 0; n < 20; ++n) counters.learn(viewer + 1, (*url)(n < 12 ? 'l' : 'h', title(viewer), n));
    }
    std::set<std::uint8_t> homes;
    for (int number = 0; number < 200; ++number) {
      const Place low = counters.locate((*url)('l', title(number), 3), 1000, 1);
      ASSERT_EQ(low.shape, Shape::segments);
      homes.insert(low.home);
      EXPECT_TRUE(url == &in_query ||
                  low.home == counters.locate((*url)('h', title(number), 9), 1000, 1).home);
    }
    EXPECT_GT(homes.size(), 100U);
  }
}

}  // namespace
}  // namespace ringcast::media
