#include "core/plan/input_text.h"

#include <iconv.h>

#include <boost/locale/utf.hpp>
#include <map>
#include <memory>

#include "core/base/line_reader.h"

namespace ringcast::plan {
namespace {

std::size_t utf8_prefix(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (const char* at = text.begin(); at != text.end();) {
    const char* begin = at;
    if (!utf::is_valid_codepoint(utf::utf_traits<char>::decode(at, text.end()))) return begin - text.begin();
  }
  return text.size();
}

std::string unzipped(Unzip& unzip, std::string_view bytes) {
  std::string plain;
  unzip.feed(bytes, [&plain](std::string_view piece) {
    plain += piece;
    if (plain.size() > kMaxInputBytes)
      throw BadFile(concat("is larger than ", format_size(kMaxInputBytes), " when unpacked"));
  });
  unzip.finish();
  return plain;
}

}  // namespace

std::string unpack_text(std::string_view bytes) {
  refuse_other_kinds(bytes);
  const auto unzip = Unzip::for_file(bytes);
  const auto decoded = unzip ? to_utf8(unzipped(*unzip, bytes)) : to_utf8(bytes);
  if (!decoded) throw BadFile("the text is not valid UTF-16 or UTF-32");
  std::string text;
  text.reserve(decoded->size() + 1);
  for (std::string_view rest = *decoded; !rest.empty();) append(text, take_line(rest), "\n");
  // DOS ends a file with this.
  if (text.ends_with("\x1A\n")) text.erase(text.size() - 2, 1);
  if (trim(text).empty()) throw BadFile("is empty");
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos)
    throw BadFile("is not text: it has a zero byte", LineCounter(text).line_at(zero));
  return text;
}

bool is_utf8(std::string_view text) { return utf8_prefix(text) == text.size(); }

std::string convert_text(std::string text, const std::string& encoding, std::uint64_t first_line) {
  constexpr std::size_t kMostGrowth = 4;
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1)
    throw BadFile(concat("the encoding ", quote(encoding), " is unknown; save the file as UTF-8"));
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string converted(text.size() * kMostGrowth, '\0');
  char* in = text.data();
  char* out = converted.data();
  std::size_t unread = text.size();
  std::size_t room = converted.size();
  iconv(converter.get(), &in, &unread, &out, &room);
  if (unread > 0) {
    throw BadFile(concat("the text is neither UTF-8 nor ", encoding, "; save the file as UTF-8"),
                  first_line - 1 + LineCounter(text).line_at(text.size() - unread));
  }
  converted.resize(converted.size() - room);
  return converted;
}

std::string assume_encoding(std::string text, Warnings& warnings) {
  const std::size_t valid = utf8_prefix(text);
  if (valid == text.size()) return text;
  LineCounter lines(text);
  warnings.push_back({lines.line_at(valid), "the text is not UTF-8, and is read as Windows-1252"});
  // Byte by byte, since a row may have been pasted into a file that is otherwise UTF-8.
  std::map<char, std::string> characters;
  std::string converted;
  for (std::string_view rest = text;; rest.remove_prefix(1)) {
    const std::size_t length = utf8_prefix(rest);
    converted += rest.substr(0, length);
    rest.remove_prefix(length);
    if (rest.empty()) return converted;
    std::string& character = characters[rest.front()];
    if (character.empty())
      character = convert_text({rest.front()}, "Windows-1252", lines.line_at(text.size() - rest.size()));
    converted += character;
  }
}

std::uint64_t LineCounter::line_at(std::size_t offset) {
  offset = std::min(offset, text_.size());
  const std::size_t first = std::min(offset, offset_);
  const auto passed = std::ranges::count(text_.substr(first, std::max(offset, offset_) - first), '\n');
  line_ += offset > offset_ ? passed : -passed;
  offset_ = offset;
  return line_;
}

}  // namespace ringcast::plan
