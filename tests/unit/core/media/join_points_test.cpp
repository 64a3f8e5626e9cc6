#include "core/media/join_points.h"

#include <gtest/gtest.h>

#include "property.h"

namespace ringcast::media {
namespace {

using namespace std::string_literals;

std::string packet(unsigned pid, bool starts, const std::string& payload, bool is_marked = false) {
  std::string bytes{'G',
                    static_cast<char>((starts ? 0x40U : 0U) | pid >> 8U),
                    static_cast<char>(pid),
                    '\x30',
                    1,
                    is_marked ? '\x40' : '\0'};
  bytes += payload;
  bytes.resize(kPacketBytes, '\xff');
  return bytes;
}

// In as many packets as it takes. The checksum is not looked at.
std::string table(unsigned pid, char id, const std::string& content) {
  const std::size_t length = content.size() + 9;
  const std::string section =
      std::string{0, id, static_cast<char>(0xb0U | length >> 8U), static_cast<char>(length)} +
      "\0\1\xc1\0\0"s + content + "CRC!";
  std::string packets;
  for (std::size_t at = 0; at < section.size(); at += 182)
    packets += packet(pid, at == 0, section.substr(at, 182));
  return packets;
}

// Audio on 0x101 is listed before H.264 on 0x100, after descriptors that make the PMT two packets long.
std::string pat_and_pmt() {
  return table(0, 0, "\0\0\xe0\x10\0\1\xf0\0"s) +
         table(0x1000, 2, "\xe1\0\xf0\xc8"s + std::string(200, 'd') + "\x0f\xe1\x01\xf0\0\x1b\xe1\0\xf0\0"s);
}

TEST(JoinPoints, TheLatestVideoPointIsFoundHoweverTheStreamIsCut) {
  const std::string before =
      "junk" + packet(0x100, false, "") + pat_and_pmt() + packet(0x100, true, "", true);
  const std::string key_frame =
      packet(0x100, true, "\0\0\1\x09"s) + packet(0x101, false, "") + packet(0x100, false, "\0\0\1\x67"s);
  const std::string stream =
      before + key_frame + packet(0x101, true, "", true) + packet(0x100, true, "\0\0\1\x41"s);
  for_all(50, [&] {
    JoinPoints points(StreamFormat::transport);
    for (std::size_t at = 0, step = 0; at < stream.size(); at += step)
      points.scan(stream.substr(at, step = any_in(1, 500)));
    const JoinPoint point = points.latest().value_or(JoinPoint{});
    RC_ASSERT(point.offset == before.size());
    RC_ASSERT(*point.tables == pat_and_pmt());
  });
}

TEST(JoinPoints, AStreamThatBeginsWellIsJoinedAtItsFirstByte) {
  JoinPoints points(StreamFormat::transport);
  points.scan(packet(0x11, true, "") + pat_and_pmt() + packet(0x101, true, ""));
  EXPECT_FALSE(points.latest());
  points.scan(packet(0x100, true, "", true));
  const JoinPoint point = points.latest().value_or(JoinPoint{1});
  EXPECT_EQ(point.offset, 0U);
  EXPECT_FALSE(point.tables);
}

}  // namespace
}  // namespace ringcast::media
