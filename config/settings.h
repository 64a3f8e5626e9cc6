// The table of settings. The YAML reader, the flags, the defaults and the reference page all come from it.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/config.h"

namespace ringcast::config {

inline constexpr std::size_t kMaxListItems = 1000;
inline constexpr std::size_t kMaxSites = 1000;
inline constexpr std::size_t kMaxRewrites = 32;

template <typename Section>
struct Binding {
  std::string type;
  // Sets the value, or adds to the list. Throws BadValue.
  std::function<void(Section&, std::string_view)> assign;
  // Set for lists only.
  std::function<void(Section&)> clear;
  bool takes_pairs = false;
  // Copies the value from the second to the first. True if they differed.
  std::function<bool(Section&, const Section&)> restore{};
};

template <typename Section>
struct Setting {
  std::string_view key;  // Dots lead into nested maps.
  Binding<Section> binding;
  std::string_view initial;  // As it would be written, with blanks between a list's items. Empty for none.
  std::string_view help;
  std::string_view flag{};  // The flag of `serve` that overrides it.
};

template <typename Section>
std::span<const Setting<Section>> settings();
template <>
std::span<const Setting<Config>> settings();
template <>
std::span<const Setting<Site>> settings();
template <>
std::span<const Setting<LifetimeRule>> settings();
template <>
std::span<const Setting<RewriteRule>> settings();

// A section with every default in place.
template <typename Section>
Section defaults();

}  // namespace ringcast::config
