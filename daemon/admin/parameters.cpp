#include "daemon/admin/parameters.h"

#include "config/access_types.h"
#include "core/http/url.h"
#include "core/http/wants.h"
#include "daemon/site/parse_option.h"

namespace ringcast {

Parameters::Parameters(std::string_view target, std::initializer_list<std::string_view> known) {
  for (std::string_view query = http::query_of(target); !query.empty();) {
    std::string_view value = take_until(query, '&');
    const std::string_view name = take_until(value, '=');
    if (name.empty()) continue;
    if (std::ranges::count(known, name) == 0)
      throw UsageError(concat(quote(name), " is no parameter here; they are ", join(known, ", "),
                              ", each percent-encoded"));
    if (name != "header" && find(name)) throw UsageError(concat(name, " is given twice"));
    all_.emplace_back(name, http::percent_decoded(value));
  }
}

std::optional<std::string> Parameters::find(std::string_view name) const {
  const auto found = std::ranges::find_if(all_, [name](const auto& each) { return each.first == name; });
  return found == all_.end() ? std::nullopt : std::optional(found->second);
}

ClientUrl Parameters::client_url(const Generation& generation, bool is_prefix) const {
  const std::string text(trim(find("url").value_or("")));
  const auto client_url = ClientUrl::parse(text);
  if (!client_url)
    throw UsageError(concat(quote(text), " is not a URL such as http://video.example/a%20b.mp4"));
  if (subjects_of(generation, *client_url, is_prefix).empty())
    throw UsageError(concat("no site serves ", quote(text)));
  return *client_url;
}

bool Parameters::flag(std::string_view name) const {
  return parse_option(name, config::boolean(), find(name).value_or("false"));
}

std::uint64_t Parameters::bits_per_second() const {
  constexpr std::uint64_t kSlowest = 64'000;
  const std::uint64_t rate =
      parse_option("rate", config::bit_rate(), find("rate").value_or(std::string(kUsualWarmingRate)));
  if (rate != 0 && rate < kSlowest) throw UsageError("rate: the least is 64kbit, or 0 for no limit");
  return rate;
}

unsigned Parameters::views() const {
  return static_cast<unsigned>(parse_option("views", config::integer(0, 1000),
                                            find("views").value_or(std::string(kUsualExpectedViews))));
}

http::Fields Parameters::fields() const {
  std::string lines;
  for (const auto& [name, value] : all_) {
    if (name == "header") append(lines, parse_option(name, config::field_line(), value), "\r\n");
  }
  std::vector<http::Field> fields;
  for (std::string_view rest = lines; !rest.empty();) {
    if (http::narrows_request(fields.emplace_back(http::take_field_line(rest)).name))
      throw UsageError(
          concat("header: ", fields.back().name, " can't be given, since whole objects are fetched"));
  }
  return http::Fields(fields);
}

}  // namespace ringcast
