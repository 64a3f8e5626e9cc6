#include "core/access/client_address.h"

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::access {
namespace {

using namespace std::string_view_literals;
using enum ProxyHeader::State;

constexpr std::string_view kTextStart = "PROXY ";
constexpr std::size_t kMaxTextHeaderBytes = 107;
constexpr std::string_view kBinaryStart = "\r\n\r\n\0\r\nQUIT\n"sv;
constexpr std::size_t kBinaryHeadBytes = 16;

ProxyHeader parse_text_header(std::string_view bytes) {
  const std::size_t end = bytes.substr(0, kMaxTextHeaderBytes).find("\r\n");
  if (end == std::string_view::npos) return {bytes.size() < kMaxTextHeaderBytes ? need_more : malformed};
  std::string_view line = bytes.substr(0, end).substr(kTextStart.size());
  const std::string_view family = take_until(line, ' ');
  if (family == "UNKNOWN") return {complete, end + 2};
  const auto take_ip = [&] {
    const std::string_view text = take_until(line, ' ');
    return family == (text.find(':') == std::string_view::npos ? "TCP4" : "TCP6") ? Ip::parse(text)
                                                                                  : std::nullopt;
  };
  const auto is_port = [](std::string_view text) {
    return parse_digits(text).value_or(kLargestNumber) <= UINT16_MAX;
  };
  const auto client = take_ip();
  if (!client || !take_ip() || !is_port(take_until(line, ' ')) || !is_port(line)) return {};
  return {complete, end + 2, client};
}

ProxyHeader parse_binary_header(std::string_view bytes) {
  if (bytes.size() < kBinaryHeadBytes) return {need_more};
  const auto byte = [bytes](std::size_t at) { return static_cast<std::uint8_t>(bytes[at]); };
  const std::size_t size = kBinaryHeadBytes + byte(14) * 256U + byte(15);
  const bool is_local = byte(12) == 0x20;
  const unsigned family = byte(13) / 16;
  if (size > kMaxProxyHeaderBytes || (!is_local && (byte(12) != 0x21 || family > 3 || byte(13) % 16 > 2)))
    return {};
  if (bytes.size() < size) return {need_more};
  if (is_local || (family != 1 && family != 2)) return {complete, size};
  const std::size_t address_bytes = family == 1 ? 4 : 16;
  if (size < kBinaryHeadBytes + 2 * address_bytes + 4) return {};
  return {complete, size, Ip::of(bytes.substr(kBinaryHeadBytes, address_bytes))};
}

// Some balancers add the port.
std::optional<Ip> parse_hop(std::string_view text) {
  if (const auto ip = Ip::parse(text)) return ip;
  const auto authority = http::parse_authority(text);
  return authority ? Ip::parse(authority->host) : std::nullopt;
}

}  // namespace

ProxyHeader parse_proxy_header(std::string_view bytes) {
  if (bytes.starts_with(kTextStart)) return parse_text_header(bytes);
  if (bytes.starts_with(kBinaryStart)) return parse_binary_header(bytes);
  return {kTextStart.starts_with(bytes) || kBinaryStart.starts_with(bytes) ? need_more : malformed};
}

// The list is split from its end, with no regard for quotes, since its start is the client's own text.
Ip forwarded_client(const Ip& peer, http::FieldSpan request, std::span<const Network> trusted) {
  Ip client = peer;
  for (std::size_t line = request.size(); line-- > 0;) {
    if (!iequals(request[line].name, "X-Forwarded-For")) continue;
    for (std::string_view hops = request[line].value; !hops.empty();) {
      const std::size_t start = hops.rfind(',') + 1;
      const auto hop = is_within(trusted, client) ? parse_hop(trim(hops.substr(start))) : std::nullopt;
      if (!hop) return client;
      client = *hop;
      hops = hops.substr(0, start == 0 ? 0 : start - 1);
    }
  }
  return client;
}

}  // namespace ringcast::access
