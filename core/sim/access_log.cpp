// Reads the lines that daemon/flow/record.cpp writes.
#include <array>
#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parse.hpp>

#include "core/base/bad_input.h"
#include "core/http/url.h"
#include "core/sim/logs.h"
#include "core/sim/trace_builder.h"

namespace ringcast::sim {
namespace {

namespace json = boost::json;

constexpr std::uint64_t kAccessLogVersion = 1;
constexpr std::size_t kUsualLineBytes = 4 * kKiB;

const json::value* find(const json::object& fields, std::string_view name) {
  const json::value* value = fields.if_contains(name);
  return value == nullptr || value->is_null() ? nullptr : value;
}

std::optional<std::string_view> find_text(const json::object& fields, std::string_view name) {
  const json::value* value = find(fields, name);
  if (value == nullptr) return std::nullopt;
  if (!value->is_string()) throw BadRow(concat(name, ": is not a string"));
  return value->get_string();
}

template <typename Number>
std::optional<Number> find_number(const json::object& fields, std::string_view name) {
  const json::value* value = find(fields, name);
  if (value == nullptr) return std::nullopt;
  json::error_code error;
  const auto number = value->to_number<Number>(error);
  if (error)
    throw BadRow(concat(name, std::is_integral_v<Number> ? ": is not a whole number" : ": is not a number"));
  return std::min(number, static_cast<Number>(kLargestNumber));
}

template <typename Value>
Value required(const std::optional<Value>& value, std::string_view name) {
  if (!value) throw BadRow(concat(name, ": is missing, so this is no line of Ringcast's access log"));
  return *value;
}

}  // namespace

bool read_access_line(std::string_view line, TraceBuilder& builder) {
  std::array<unsigned char, kUsualLineBytes> space;
  json::monotonic_resource memory(space.data(), space.size());
  json::parse_options options;
  options.allow_invalid_utf8 = true;
  json::error_code error;
  const json::value parsed = json::parse(line, error, &memory, options);
  if (error) throw BadRow(concat("is not a line of JSON: ", error.message()));
  if (!parsed.is_object()) throw BadRow("is not a JSON object");
  const json::object& fields = parsed.get_object();
  const auto text = [&](std::string_view name) { return required(find_text(fields, name), name); };
  const auto count = [&](std::string_view name) {
    return required(find_number<std::uint64_t>(fields, name), name);
  };

  if (count("v") != kAccessLogVersion)
    throw BadRow(concat("v: only version ", kAccessLogVersion, " can be read"));
  Request request;
  request.length = count("bytes");
  const std::uint64_t status = count("status");
  if (!is_delivery(text("method"), status, request.length)) return false;
  request.time = required(find_number<double>(fields, "time"), "time");
  const std::string_view session = find_text(fields, "sid").value_or("");
  request.is_session = !session.empty();
  request.client = request.is_session ? session : text("client");
  request.user_agent = find_text(fields, "user_agent").value_or("");
  request.host = find_text(fields, "host").value_or("");
  if (const auto authority = http::parse_authority(request.host)) request.host = authority->host;
  request.target = text("target");
  request.offset = status == 200 ? 0 : find_number<std::uint64_t>(fields, "offset");
  request.size = find_number<std::uint64_t>(fields, "size");
  builder.add(request);
  return true;
}

}  // namespace ringcast::sim
