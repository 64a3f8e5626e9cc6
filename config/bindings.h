// Ties a setting's type to its member, for the tables of settings.
#pragma once

#include "config/settings.h"
#include "config/types.h"

namespace ringcast::config {

// `path` is a pointer to a member, and then to a member of that one if need be.
template <typename Section, typename Member, typename... Rest>
auto restorer(Member Section::* first, Rest... path) {
  return [=](Section& section, const Section& other) {
    const auto& value = ((other.*first).*....*path);
    return std::exchange(((section.*first).*....*path), value) != value;
  };
}

template <typename Value, typename Section, typename Member, typename... Rest>
Binding<Section> one(const Type<Value>& type, Member Section::* first, Rest... path) {
  return {type.description,
          [=](Section& section, std::string_view text) { ((section.*first).*....*path) = type.parse(text); },
          nullptr, false, restorer(first, path...)};
}

template <typename Value, typename Section, typename Member, typename... Rest>
Binding<Section> many(const Type<Value>& type, Member Section::* first, Rest... path) {
  return {"list: " + type.description,
          [=](Section& section, std::string_view text) {
            ((section.*first).*....*path).push_back(type.parse(text));
          },
          [=](Section& section) { ((section.*first).*....*path).clear(); }, type.is_pair,
          restorer(first, path...)};
}

inline Type<Duration> timeout() { return duration(std::chrono::milliseconds(10), std::chrono::hours(24)); }

}  // namespace ringcast::config
