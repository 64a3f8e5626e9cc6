#include "core/access/ip.h"

#include <arpa/inet.h>

#include <vector>

#include "core/base/text.h"

namespace ringcast::access {
namespace {

constexpr std::size_t kV4At = 12;
constexpr std::array<std::uint8_t, kV4At> kV4Prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

std::vector<Network> networks_of(std::initializer_list<std::string_view> texts) {
  std::vector<Network> networks;
  for (const std::string_view text : texts) networks.push_back(Network::parse(text).value_or(Network{}));
  return networks;
}

}  // namespace

std::optional<Ip> Ip::parse(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  if (text.size() >= INET6_ADDRSTRLEN || text.find('\0') != std::string_view::npos) return std::nullopt;
  const bool is_v6 = text.find(':') != std::string_view::npos;
  std::array<char, 16> raw{};
  if (inet_pton(is_v6 ? AF_INET6 : AF_INET, std::string(text).c_str(), raw.data()) != 1) return std::nullopt;
  return of({raw.data(), is_v6 ? raw.size() : 4});
}

Ip Ip::of(std::string_view raw) {
  Ip ip;
  std::ranges::copy(kV4Prefix, ip.bytes.begin());
  std::ranges::copy_backward(raw.substr(0, ip.bytes.size()), ip.bytes.end());
  return ip;
}

bool Ip::is_v4() const { return std::equal(kV4Prefix.begin(), kV4Prefix.end(), bytes.begin()); }

std::string Ip::text() const {
  std::array<char, INET6_ADDRSTRLEN> out{};
  inet_ntop(is_v4() ? AF_INET : AF_INET6, &bytes[is_v4() ? kV4At : 0], out.data(), out.size());
  return out.data();
}

std::optional<Network> Network::parse(std::string_view text) {
  const bool has_bits = text.find('/') != std::string_view::npos;
  const std::string_view address = take_until(text, '/');
  const auto base = Ip::parse(address);
  const unsigned skipped = address.find(':') == std::string_view::npos ? 96 : 0;
  const std::uint64_t bits = has_bits ? skipped + parse_digits(text).value_or(kLargestNumber) : 128;
  if (!base || bits > 128) return std::nullopt;
  return Network{*base, static_cast<unsigned>(bits)};
}

bool Network::contains(const Ip& ip) const {
  const unsigned whole = bits / 8;
  const unsigned rest = bits % 8;
  return base.is_v4() == ip.is_v4() &&
         std::equal(base.bytes.begin(), base.bytes.begin() + whole, ip.bytes.begin()) &&
         (rest == 0 || (base.bytes[whole] ^ ip.bytes[whole]) >> (8 - rest) == 0);
}

bool is_within(std::span<const Network> networks, const Ip& ip) {
  return std::ranges::any_of(networks, [&ip](const Network& network) { return network.contains(ip); });
}

bool is_routable(const Ip& ip) {
  static const std::vector<Network> kNowhere = networks_of(
      {"0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3", "::/96", "fe80::/10", "ff00::/8"});
  static const std::vector<Network> kNat64 = networks_of({"64:ff9b::/96"});
  Ip meant = ip;
  if (is_within(kNat64, ip)) std::ranges::copy(kV4Prefix, meant.bytes.begin());
  return !is_within(kNowhere, meant);
}

}  // namespace ringcast::access
