#include "core/http/rewrite.h"

#include <re2/re2.h>

#include "core/base/text.h"
#include "core/base/units.h"

namespace ringcast::http {
namespace {

constexpr std::size_t kMaxRewriteTextBytes = 1024;
constexpr std::int64_t kMaxCompiledBytes = kMiB;

}  // namespace

std::string Rewrite::set_pattern(std::string_view pattern) {
  if (pattern.empty() || pattern.size() > kMaxRewriteTextBytes)
    return concat("must have 1 to ", kMaxRewriteTextBytes, " characters");
  re2::RE2::Options options(re2::RE2::Latin1);
  options.set_log_errors(false);
  options.set_max_mem(kMaxCompiledBytes);
  auto compiled = std::make_shared<const re2::RE2>(pattern, options);
  if (!compiled->ok()) return "is not an RE2 pattern: " + quote(compiled->error());
  pattern_ = std::move(compiled);
  return "";
}

std::string Rewrite::set_replacement(std::string_view replacement) {
  if (replacement.size() > kMaxRewriteTextBytes)
    return concat("has more than ", kMaxRewriteTextBytes, " characters");
  if (std::ranges::any_of(replacement, [](char c) { return c <= ' ' || c > '~' || c == '?' || c == '#'; }))
    return "has a character that can't be in a path";
  // Taken as plain text, nginx's spelling would give different files one key.
  const auto is_group = [](char c, char next) { return c == '$' && (is_digit(next) || next == '{'); };
  if (std::ranges::adjacent_find(replacement, is_group) != replacement.end())
    return "names a group with $; write \\1 for the first";
  std::string error;
  if (pattern_ && !pattern_->CheckRewriteString(replacement, &error)) return "doesn't fit `match`: " + error;
  replacement_ = replacement;
  return "";
}

void Rewrite::apply(std::string& path) const { re2::RE2::Replace(&path, *pattern_, replacement_); }

}  // namespace ringcast::http
