#include "core/plan/name_key.h"

#include <array>
#include <boost/locale/utf.hpp>
#include <iterator>

#include "core/base/text.h"

namespace ringcast::plan {
namespace {

// Unicode's decompositions of the letters of European languages.
struct Accent {
  char32_t mark;
  std::u32string_view composed;
  std::string_view bases;
};
constexpr auto kAccents =
    std::to_array<Accent>({{U'\u0300', U"ÀÈÌÒÙàèìòù", "aeiouaeiou"},
                           {U'\u0301', U"ÁÉÍÓÚÝáéíóúýĆćĹĺŃńŔŕŚśŹź", "aeiouyaeiouyccllnnrrsszz"},
                           {U'\u0302', U"ÂÊÎÔÛâêîôûĈĉĜĝĤĥĴĵŜŝŴŵŶŷ", "aeiouaeiouccgghhjjsswwyy"},
                           {U'\u0303', U"ÃÑÕãñõĨĩŨũ", "anoanoiiuu"},
                           {U'\u0304', U"ĀāĒēĪīŌōŪū", "aaeeiioouu"},
                           {U'\u0306', U"ĂăĔĕĞğĬĭŎŏŬŭ", "aaeeggiioouu"},
                           {U'\u0307', U"ĊċĖėĠġİŻż", "cceeggizz"},
                           {U'\u0308', U"ÄËÏÖÜäëïöüÿŸ", "aeiouaeiouyy"},
                           {U'\u030A', U"ÅåŮů", "aauu"},
                           {U'\u030B', U"ŐőŰű", "oouu"},
                           {U'\u030C', U"ČčĎďĚěĽľŇňŘřŠšŤťŽž", "ccddeellnnrrssttzz"},
                           {U'\u0326', U"ȘșȚț", "sstt"},
                           {U'\u0327', U"ÇçĢģĶķĻļŅņŖŗŞşŢţ", "ccggkkllnnrrsstt"},
                           {U'\u0328', U"ĄąĘęĮįŲų", "aaeeiiuu"}});
constexpr std::u32string_view kSpaces = U" \t\n\u00A0\u2009\u202F\u3000";

void append_folded(std::string& key, char32_t point) {
  for (const Accent& accent : kAccents) {
    const std::size_t at = accent.composed.find(point);
    if (at == std::u32string_view::npos) continue;
    key += accent.bases[at];
    point = accent.mark;
  }
  boost::locale::utf::utf_traits<char>::encode(point, std::back_inserter(key));
}

}  // namespace

std::string name_key(std::string_view name) {
  namespace utf = boost::locale::utf;
  std::string key;
  for (const char* at = name.begin(); at != name.end();) {
    const utf::code_point point = utf::utf_traits<char>::decode(at, name.end());
    if (!utf::is_valid_codepoint(point)) return std::string(name);
    if (kSpaces.find(point) == std::u32string_view::npos) {
      append_folded(key, point);
    } else if (!key.ends_with(' ')) {
      key += ' ';
    }
  }
  return lowered(trim(key));
}

}  // namespace ringcast::plan
