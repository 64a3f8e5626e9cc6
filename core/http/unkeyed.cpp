#include "core/http/unkeyed.h"

#include <set>

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::http {
namespace {

// A word this long isn't in a text by chance. A shorter one counts only where it stands alone, and one that
// could be a segment's number only as a folder or a parameter.
constexpr std::size_t kTellingBytes = 6;
constexpr std::size_t kShortestWordBytes = 3;
// Each is looked for in the whole text, so a URL with more is taken to appear in any.
constexpr std::size_t kMaxParts = 64;
constexpr int kMaxPlacesTried = 8;

bool is_word_character(char c) { return is_letter(c) || is_digit(c); }

std::vector<std::string_view> words_in(std::string_view text) {
  std::vector<std::string_view> words;
  for (const auto* at = text.begin(); at != text.end();) {
    const auto* begin = std::find_if(at, text.end(), is_word_character);
    at = std::find_if_not(begin, text.end(), is_word_character);
    if (begin != at) words.emplace_back(begin, at);
  }
  return words;
}

// `fits` is given the text before each place where the needle is, and the text after it.
bool occurs(std::string_view text, std::string_view needle, auto fits) {
  for (std::size_t at = text.find(needle); at != std::string_view::npos; at = text.find(needle, at + 1)) {
    if (fits(text.substr(0, at), text.substr(at + needle.size()))) return true;
  }
  return false;
}

// Whether two characters could not be in one number, or in one word of letters.
bool are_apart(char a, char b) { return !(is_digit(a) && is_digit(b)) && !(is_letter(a) && is_letter(b)); }

// By its longest word, which stays the same however the rest is escaped.
bool repeats_value(std::string_view text, std::string_view value) {
  const std::vector<std::string_view> words = words_in(value);
  if (words.empty()) return false;
  const std::string_view longest = *std::ranges::max_element(words, {}, &std::string_view::size);
  if (longest.size() >= kTellingBytes) return text.find(longest) != std::string_view::npos;
  return occurs(text, value, [value](std::string_view before, std::string_view after) {
    const char previous = before.empty() ? '\n' : before.back();
    if (!are_apart(previous, value.front()) || (!after.empty() && !are_apart(value.back(), after.front())))
      return false;
    if (value.size() >= kShortestWordBytes) return true;
    // The names of HLS's own attributes are in upper case.
    const bool is_parameter = previous == '=' && before.size() > 1 && before[before.size() - 2] >= 'a';
    return is_parameter || ((previous == '/' || previous == '\n') && after.starts_with('/'));
  });
}

// An HLS variable is filled in by each player, from its own URL.
bool sets_parameter(std::string_view text, std::string_view name) {
  return occurs(text, concat(name, "="), [](std::string_view before, std::string_view after) {
    return (before.ends_with('?') || before.ends_with('&') || before.ends_with(';')) &&
           !after.starts_with("{$");
  });
}

// The next path differs from the keyed one in one stretch. That is put into `own`, wherever it gives the key.
std::optional<std::string> path_spelled_like(std::string_view own, std::string_view next,
                                             const KeyRules& rules) {
  const std::string keyed = keyed_path(own, rules);
  if (keyed == own) return keyed_path(next, rules) == next ? std::optional(std::string(next)) : std::nullopt;
  if (keyed == next) return std::string(own);
  std::size_t begin = std::ranges::mismatch(keyed, next).in1 - keyed.begin();
  std::size_t tail = std::mismatch(keyed.rbegin(), keyed.rend() - static_cast<std::ptrdiff_t>(begin),
                                   next.rbegin(), next.rend() - static_cast<std::ptrdiff_t>(begin))
                         .first -
                     keyed.rbegin();
  while (begin > 0 && is_word_character(keyed[begin - 1])) --begin;
  while (tail > 0 && is_word_character(keyed[keyed.size() - tail])) --tail;
  const std::string_view old_text = std::string_view(keyed).substr(begin, keyed.size() - tail - begin);
  const std::string_view new_text = next.substr(begin, next.size() - tail - begin);
  std::size_t at = own.rfind(old_text);
  for (int tried = 0; tried < kMaxPlacesTried && at != std::string_view::npos; ++tried) {
    std::string path = concat(own.substr(0, at), new_text, own.substr(at + old_text.size()));
    if (keyed_path(path, rules) == next) return path;
    at = at == 0 ? std::string_view::npos : own.rfind(old_text, at - 1);
  }
  return std::nullopt;
}

}  // namespace

Unkeyed::Unkeyed(std::string_view target, std::string_view keyed) {
  if (target == keyed) return;
  if (path_of(target) != path_of(keyed))
    add_words(percent_decoded(path_of(target)), percent_decoded(path_of(keyed)));
  std::set<std::string_view> kept;
  for (std::string_view query = query_of(keyed); !query.empty();) kept.insert(take_until(query, '&'));
  for (std::string_view query = query_of(target); !query.empty() && parts_.size() <= kMaxParts;) {
    std::string_view value = take_until(query, '&');
    if (value.empty() || kept.contains(value)) continue;
    const std::string_view name = take_until(value, '=');
    has_cmcd_ = has_cmcd_ || name == "CMCD";
    if (name != "CMCD") parts_.push_back({std::string(name), percent_decoded(value)});
  }
}

// A word before `=` is a name, such as "exp", which all viewers have.
void Unkeyed::add_words(std::string_view path, std::string_view keyed_path) {
  const std::vector<std::string_view> keyed_words = words_in(keyed_path);
  std::multiset<std::string_view> kept(keyed_words.begin(), keyed_words.end());
  for (const std::string_view word : words_in(path)) {
    const std::string_view after = path.substr(word.end() - path.begin());
    const bool is_name =
        after.size() > 1 && after[0] == '=' && (is_word_character(after[1]) || after[1] == '/');
    if (!kept.extract(word) && !is_name && parts_.size() <= kMaxParts)
      parts_.push_back({"", std::string(word)});
  }
}

bool Unkeyed::appears_in(std::string_view spelled) const {
  const std::string decoded = percent_decoded(spelled);
  const std::string_view text = decoded;
  return parts_.size() > kMaxParts || (has_cmcd_ && sets_parameter(text, "CMCD")) ||
         std::ranges::any_of(parts_, [text](const Part& part) {
           return repeats_value(text, part.value) || (!part.name.empty() && sets_parameter(text, part.name));
         });
}

std::optional<std::string> spelled_like(std::string_view own, std::string_view keyed_next,
                                        const KeyRules& rules) {
  auto target = path_spelled_like(path_of(own), path_of(keyed_next), rules);
  if (!target) return std::nullopt;
  target->append(keyed_next.substr(path_of(keyed_next).size()));
  for (std::string_view query = query_of(own); !query.empty();) {
    const std::string_view parameter = take_until(query, '&');
    if (is_in_key(parameter, rules) || is_players_parameter(parameter)) continue;
    append(*target, target->find('?') == std::string::npos ? "?" : "&", parameter);
  }
  return target;
}

}  // namespace ringcast::http
