// Finds the places in an endless stream where a decoder can start.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace ringcast::media {

inline constexpr std::size_t kPacketBytes = 188;
inline constexpr char kSyncByte = 0x47;
inline constexpr std::size_t kMaxPrograms = 64;

// The formats that a viewer can join in the middle.
enum class StreamFormat : std::uint8_t {
  transport,     // MPEG-TS (ISO/IEC 13818-1).
  audio_frames,  // MP3 or ADTS, in which each frame has its own header.
};

// `start` should have kStreamSniffBytes.
inline constexpr std::size_t kStreamSniffBytes = 4 * kPacketBytes;
std::optional<StreamFormat> sniff_stream(std::string_view content_type, std::string_view start);

struct JoinPoint {
  std::uint64_t offset = 0;
  std::shared_ptr<const std::string>
      tables{};  // The packets of the PAT and the PMTs, to send first. May be null.
};

class JoinPoints {
 public:
  explicit JoinPoints(StreamFormat format) : format_(format) {}

  // The next bytes of the stream, cut anywhere.
  void scan(std::string_view bytes);

  // The latest random-access point of the first video stream, or of the first stream if none is video.
  [[nodiscard]] const std::optional<JoinPoint>& latest() const { return latest_; }
  // The start of the latest packet, for streams that show no such points.
  [[nodiscard]] JoinPoint latest_packet() const { return {packet_offset_, tables_}; }

 private:
  struct Table {
    std::string arriving_packets;
    std::string section;  // Arriving too.
    std::string packets;  // Of the latest whole section.
    std::optional<std::uint16_t> first_stream;
    std::optional<std::uint16_t> video_stream;
    std::uint8_t video_type = 0;
  };

  void scan_audio(std::string_view bytes);
  void read_packet(std::string_view packet);
  void read_table(std::uint16_t pid, std::string_view packet, std::string_view payload, bool starts);
  void read_pat(std::string_view section);
  void choose_stream();
  void read_stream(std::string_view payload, bool starts, bool is_marked);

  const StreamFormat format_;
  std::string unread_;
  std::uint64_t offset_ = 0;  // Of unread_.
  std::uint64_t packet_offset_ = 0;
  bool is_in_step_ = false;
  bool is_whole_so_far_ = true;  // A decoder could have used all that has come.

  std::map<std::uint16_t, Table> tables_by_pid_{{0, {}}};
  std::shared_ptr<const std::string> tables_;
  std::optional<std::uint16_t> stream_;
  std::uint8_t video_type_ = 0;  // 0 if the stream isn't video.

  std::optional<JoinPoint> candidate_;  // The start of the picture whose first bytes are in picture_.
  std::string picture_;
  std::optional<JoinPoint> latest_;
};

}  // namespace ringcast::media
