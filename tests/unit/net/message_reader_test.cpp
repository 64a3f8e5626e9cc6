#include "net/http1/message_reader.h"

#include <sys/socket.h>

#include <array>
#include <sstream>

#include "property.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;

Task<> feed(Loop& loop, Descriptor socket, std::vector<std::string> packets) {
  for (const std::string& packet : packets) {
    if (send(socket.get(), packet.data(), packet.size(), MSG_NOSIGNAL) < 0) break;
    for (int turn = 0; turn < 4; ++turn) co_await loop.yield();
  }
}

Task<> read_all(Loop& loop, Descriptor descriptor, std::size_t buffer_size,
                std::vector<std::string>& messages) {
  Channel channel(loop);
  channel.socket().adopt(std::move(descriptor));
  MessageReader reader(channel, MessageReader::Role::requests, 4096);
  std::string buffer(buffer_size, '\0');
  for (IoResult read; read.ok();) {
    if (reader.parse_head() != MessageReader::Parsed::complete) {
      read = co_await channel.read(reader.room(), now() + 10s);
      if (read.bytes == 0) break;
      reader.received(read.bytes);
      continue;
    }
    std::string body;
    while (!reader.body_done() && read.ok()) {
      read = co_await reader.read_body(buffer, 10s);
      body.append(buffer, 0, read.bytes);
    }
    messages.push_back(std::string(reader.head().target) + body);
    reader.next();
  }
  loop.shut_down();
}

std::vector<std::string> cut_anywhere(const std::string& stream) {
  std::vector<std::string> packets;
  for (std::string rest = stream; !rest.empty(); rest.erase(0, packets.back().size())) {
    const bool in_framing = rest.find('\r') < 12;
    packets.push_back(rest.substr(0, any_in(1, in_framing && any_in(0, 4) > 0 ? 4 : 7000)));
  }
  return packets;
}

TEST(Messages, ReadTheSameHoweverTheStreamIsCut) {
  for_all(300, [] {
    std::vector<std::string> expected;
    std::ostringstream stream;
    for (std::size_t count = any_in(1, 4); count > 0; --count) {
      std::string body;
      std::ostringstream chunks;
      for (std::size_t left = any_in(0, 4); left > 0; --left) {
        const std::string chunk(any_in(1, any_in(0, 2) == 0 ? 20 : 6000), static_cast<char>('a' + left));
        chunks << std::hex << chunk.size() << (left == 2 ? ";a=b" : "") << "\r\n" << chunk << "\r\n";
        body += chunk;
      }
      stream << "POST /" << count << " HTTP/1.1\r\n";
      const std::size_t form = any_in(0, 3);
      if (form == 0) stream << "Content-Length: " << body.size() << "\r\n\r\n" << body;
      if (form > 0)
        stream << "Transfer-Encoding: chunked\r\n\r\n"
               << chunks.str() << (form == 1 ? "0\r\n\r\n" : "0\r\nX: y\r\n\r\n");
      expected.push_back("/" + std::to_string(count) + body);
    }
    const std::vector<std::string> packets = cut_anywhere(stream.str());

    std::array<int, 2> ends{};
    RC_ASSERT(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0);
    Loop loop;
    std::vector<std::string> messages;
    spawn(read_all(loop, Descriptor(ends[0]), any_in(0, 2) == 0 ? any_in(100, 200) : 8192, messages));
    spawn(feed(loop, Descriptor(ends[1]), packets));
    loop.run();
    RC_ASSERT(messages == expected);
  });
}

}  // namespace
}  // namespace ringcast::net
