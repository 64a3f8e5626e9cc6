#include "core/media/stems.h"

#include <algorithm>
#include <bit>

#include "core/base/hash.h"
#include "core/base/text.h"

namespace ringcast::media {
namespace {

// About 50 hashes set this many of 64 bits, and no title has that many renditions.
constexpr int kMostRenditionBits = 35;
constexpr std::int16_t kMostVotes = 64;

std::string_view without_last_word(std::string_view text) {
  const auto is_in_word = [](char c) { return is_letter(c) || is_digit(c); };
  while (!text.empty() && !is_in_word(text.back())) text.remove_suffix(1);
  while (!text.empty() && is_in_word(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace

std::string_view Stems::text_of(std::size_t rule, std::string_view before) const {
  for (unsigned words = cuts_[rule].words; words > 0; --words) before = without_last_word(before);
  return before;
}

std::uint64_t Stems::stem_of(std::size_t rule, std::string_view before, std::uint64_t series) const {
  if (cuts_[rule].titles_differ_later) return series;
  // Titles that differ in letters after the counter have rules of their own.
  return hash_text(text_of(rule, before), rule);
}

bool Stems::learn(const Step& step) {
  const auto name_at = [&step](std::uint64_t position) {
    return hash_pair(hash_pair(step.client, step.rule), position);
  };
  const auto tag_at = [&](std::uint64_t position) {
    return static_cast<std::uint32_t>(name_at(position) >> 32U) | 1U;
  };
  LastStep own{tag_at(step.position)};
  std::string_view text = step.before;
  for (std::uint16_t& stem : own.stems)
    stem = static_cast<std::uint16_t>(hash_text(std::exchange(text, without_last_word(text))));
  LastStep& before = last_steps_[name_at(step.position - 1) % kSteps];
  const bool follows = before.tag == tag_at(step.position - 1);
  const auto words =
      std::ranges::mismatch(own.stems, before.stems, std::not_equal_to()).in1 - own.stems.begin();
  if (follows) before.tag = 0;
  last_steps_[name_at(step.position) % kSteps] = own;

  Cut& cut = cuts_[step.rule];
  if (cut.titles_differ_later) return false;
  const std::uint8_t words_before = cut.words;
  if (follows && words > 0 && words < cut.most_words) {
    cut.votes = std::min(static_cast<std::int16_t>(cut.votes + (words == cut.words ? 1 : -1)), kMostVotes);
    if (cut.votes < 0) {
      cut = {static_cast<std::uint8_t>(words), cut.most_words, 1};
      cut.sampled_stem = static_cast<std::uint32_t>(stem_of(step.rule, step.before, step.series));
    }
  }
  // Viewers behind one address can look like one who switches between titles.
  const auto stem = static_cast<std::uint32_t>(stem_of(step.rule, step.before, step.series));
  if (cut.sampled_stem == 0) cut.sampled_stem = stem;
  if (stem == cut.sampled_stem)
    cut.sampled_renditions |= std::uint64_t{1} << ((cut.words > 0 ? own.stems.front() : step.series) % 64U);
  if (std::popcount(cut.sampled_renditions) > kMostRenditionBits)
    cut = {.words = 0, .most_words = cut.words, .titles_differ_later = cut.words == 0};
  return cut.words != words_before || cut.titles_differ_later;
}

}  // namespace ringcast::media
