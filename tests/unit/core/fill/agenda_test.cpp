#include "core/fill/agenda.h"

#include <gmock/gmock.h>

namespace ringcast::fill {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

std::vector<std::pair<std::string, double>> all_of(Agenda& agenda, double least_worth = 0) {
  std::vector<std::pair<std::string, double>> items;
  for (; const auto item = agenda.front(least_worth); agenda.pop())
    items.emplace_back(item->prospect.url, item->least_reads);
  return items;
}

TEST(FillAgenda, TakesTheSurestPartsOfAllTitlesFirst) {
  Agenda agenda;
  agenda.renew({{"hit", 1.5}, {"niche", 0.4}});
  EXPECT_THAT(all_of(agenda), ElementsAre(Pair("hit", 1), Pair("hit", 0.6), Pair("hit", 0.35),
                                          Pair("niche", 0.35), Pair("hit", 0.2), Pair("niche", 0.2)));
  EXPECT_TRUE(agenda.is_done());
}

TEST(FillAgenda, ReturnsToATitleOnlyIfItsAudienceHasGrownOrInAnotherWindow) {
  Agenda agenda;
  agenda.renew({{"rising", 0.2}, {"steady", 0.2}});
  agenda.renew({{"rising", 0.34}, {"steady", 0.25}});
  EXPECT_THAT(all_of(agenda), ElementsAre(Pair("rising", 0.2)));
  agenda.open_window();
  agenda.renew({{"steady", 0.25}});
  EXPECT_THAT(all_of(agenda), ElementsAre(Pair("steady", 0.2)));
}

TEST(FillAgenda, HasNothingForACacheThatWouldNotKeepItUntilTheEvening) {
  Agenda agenda;
  agenda.renew({{"hit", 100}});
  EXPECT_THAT(all_of(agenda, /*least_worth=*/1), IsEmpty());
}

}  // namespace
}  // namespace ringcast::fill
