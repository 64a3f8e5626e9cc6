#include "core/media/dash_xml.h"

namespace ringcast::media {
namespace {

struct DepthCheck : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node& node) override {
    return node.type() != pugi::node_element || depth() < kMaxXmlDepth;
  }
};

}  // namespace

bool load_xml(Reading& reading, std::string_view text, pugi::xml_document& document) {
  constexpr unsigned kOptions = pugi::parse_escapes | pugi::parse_cdata | pugi::parse_wconv_attribute;
  if (!reading.expect(document.load_buffer(text.data(), text.size(), kOptions, pugi::encoding_utf8)))
    return false;
  DepthCheck depth_check;
  reading.limit(document.traverse(depth_check));
  return true;
}

}  // namespace ringcast::media
