#include "core/peer/icp.h"

#include <boost/endian/conversion.hpp>

#include "core/base/packing.h"

namespace ringcast::peer {
namespace {

using boost::endian::endian_reverse;

constexpr std::uint8_t kIcpVersion = 2;
constexpr std::size_t kFilledBytes = 8;

// The header's options and sender, and a query's requester, come before the URL. They are sent as zeros.
std::size_t start_of_url(IcpMessage::Opcode opcode) { return opcode == IcpMessage::Opcode::query ? 24 : 20; }

}  // namespace

std::string encode_icp(const IcpMessage& message) {
  const auto length = static_cast<std::uint16_t>(start_of_url(message.opcode) + message.url.size() + 1);
  std::string datagram =
      pack(message.opcode, kIcpVersion, endian_reverse(length), endian_reverse(message.request));
  datagram.resize(start_of_url(message.opcode));
  datagram += message.url;
  return datagram += '\0';
}

std::optional<IcpMessage> decode_icp(std::string_view datagram) {
  IcpMessage message;
  std::uint8_t version = 0;
  std::uint16_t length = 0;
  Unpacker(datagram.substr(0, kFilledBytes))(message.opcode, version, length, message.request);
  const std::size_t start = start_of_url(message.opcode);
  const std::size_t end = datagram.find('\0', start);
  if (version != kIcpVersion || endian_reverse(length) != datagram.size() || end == std::string_view::npos)
    return std::nullopt;
  message.request = endian_reverse(message.request);
  message.url = datagram.substr(start, end - start);
  return message;
}

}  // namespace ringcast::peer
