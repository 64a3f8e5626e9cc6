// An MPD's elements, whatever their namespace prefix, and their attributes.
#pragma once

#include <optional>
#include <pugixml.hpp>
#include <string_view>
#include <vector>

#include "core/base/text.h"
#include "core/media/reading.h"

namespace ringcast::media {

// False if it isn't XML. One that is too deep is loaded, and the reading is told.
bool load_xml(Reading& reading, std::string_view text, pugi::xml_document& document);

inline bool is_named(pugi::xml_node node, std::string_view name) {
  const std::string_view qualified = node.name();
  return qualified.substr(qualified.find(':') + 1) == name;
}

inline pugi::xml_node child_named(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([name](pugi::xml_node child) { return is_named(child, name); });
}

inline std::vector<pugi::xml_node> children_named(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> children;
  for (const pugi::xml_node child : parent) {
    if (is_named(child, name)) children.push_back(child);
  }
  return children;
}

// Empty if there is none.
inline std::string_view text_of(pugi::xml_node node, const char* attribute) {
  return trim(node.attribute(attribute).value());
}

}  // namespace ringcast::media
