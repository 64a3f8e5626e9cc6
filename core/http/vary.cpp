#include "core/http/vary.h"

#include <array>

#include "core/base/text.h"

namespace ringcast::http {
namespace {

// Lists of case-insensitive tokens, in which blanks mean nothing.
constexpr auto kTokenLists = std::to_array<std::string_view>({"accept-encoding", "accept-language"});
constexpr auto kUnmatchable = std::to_array<std::string_view>({"*", "x-forwarded-for"});

}  // namespace

std::optional<Vary> Vary::of(FieldSpan response) {
  Vary vary;
  for (const std::string_view name : members(response, "Vary")) {
    if (is_one_of(name, kUnmatchable)) return std::nullopt;
    // The cache applies ranges itself, and the origin sees no client's value of the others.
    if (!iequals(name, "Range") && !is_never_forwarded(name)) vary.names_.push_back(lowered(name));
  }
  if (!iequals(find(response, "Content-Encoding").value_or("identity"), "identity")) {
    vary.names_.emplace_back(kByCoding);
  }
  std::ranges::sort(vary.names_);
  vary.names_.erase(std::unique(vary.names_.begin(), vary.names_.end()), vary.names_.end());
  if (vary.names_.size() > kMaxVaryFields) return std::nullopt;
  return vary;
}

Vary Vary::named(std::string_view joined) {
  Vary vary;
  while (!joined.empty()) vary.names_.emplace_back(take_until(joined, ','));
  return vary;
}

std::string Vary::joined() const { return join(names_, ","); }

void Vary::add(std::string_view name) {
  const auto place = std::lower_bound(names_.begin(), names_.end(), name);
  if (place == names_.end() || *place != name) names_.emplace(place, name);
}

bool Vary::is_as_in(FieldSpan response) const {
  std::optional<Vary> other = of(response);
  if (!other) return false;
  Vary own = *this;
  for (const std::string_view name : {kByCoding, kByScheme}) {
    own.remove(name);
    other->remove(name);
  }
  return own == *other;
}

std::string Vary::variant(FieldSpan request) const {
  std::string variant;
  for (const std::string& name : names_) {
    const bool tokens = is_one_of(name, kTokenLists);
    for (const Field& field : request) {
      if (!iequals(field.name, name)) continue;
      std::string_view list = field.value;
      // A field that is present but empty differs from one that is absent.
      if (list.empty()) variant += ',';
      for (auto member = take_member(list); !member.empty(); member = take_member(list)) {
        variant += ',';
        for (const char c : member) {
          if (!tokens || c != ' ') variant += tokens ? to_lower(c) : c;
        }
      }
    }
    variant += '\n';
  }
  return variant;
}

std::size_t Vary::heap_bytes() const {
  std::size_t bytes = 0;
  for (const std::string& name : names_) bytes += sizeof(std::string) + name.size();
  return bytes;
}

}  // namespace ringcast::http
