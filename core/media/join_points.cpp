#include "core/media/join_points.h"

#include <array>
#include <utility>

#include "core/base/text.h"

namespace ringcast::media {
namespace {

constexpr std::size_t kPacketsToTrust = 3;
constexpr std::uint16_t kFirstFreePid = 0x20;  // Those below are for tables.
constexpr std::uint16_t kNullPid = 0x1fff;
constexpr std::size_t kMaxTablePackets = 16;
// Parameter sets come before a picture's slices, after little else.
constexpr std::size_t kPictureStartBytes = 2048;

enum StreamType : std::uint8_t { kMpeg1 = 0x01, kMpeg2 = 0x02, kMpeg4 = 0x10, kH264 = 0x1b, kHevc = 0x24 };
// With VVC, AVS and VC-1, whose points are known only where the packets mark them.
constexpr auto kVideoTypes =
    std::to_array<std::uint8_t>({kMpeg1, kMpeg2, kMpeg4, kH264, kHevc, 0x33, 0x42, 0xea});

unsigned byte_at(std::string_view bytes, std::size_t at) { return static_cast<unsigned char>(bytes[at]); }
std::uint16_t pid_at(std::string_view bytes, std::size_t at) {
  return static_cast<std::uint16_t>((byte_at(bytes, at) & 0x1fU) << 8U | byte_at(bytes, at + 1));
}
std::size_t length_at(std::string_view bytes, std::size_t at) {
  return (byte_at(bytes, at) & 0x0fU) << 8U | byte_at(bytes, at + 1);
}

// Where a few packets in a row begin.
std::optional<std::size_t> find_packets(std::string_view bytes) {
  for (std::size_t at = 0; at + (kPacketsToTrust - 1) * kPacketBytes < bytes.size(); ++at) {
    std::size_t found = 0;
    while (found < kPacketsToTrust && bytes[at + found * kPacketBytes] == kSyncByte) ++found;
    if (found == kPacketsToTrust) return at;
  }
  return std::nullopt;
}

// Whether it has the header that a decoder needs first: a sequence header, or a sequence parameter set.
bool begins_sequence(std::string_view picture, std::uint8_t type) {
  constexpr std::string_view kStartCode{"\0\0\1", 3};
  for (std::size_t at = picture.find(kStartCode); at != std::string_view::npos && at + 3 < picture.size();
       at = picture.find(kStartCode, at + 3)) {
    const unsigned code = byte_at(picture, at + 3);
    if ((type == kH264 && (code & 0x9fU) == 7) || (type == kHevc && code >> 1U == 33) ||
        (type == kMpeg4 && code == 0xb0) || (type <= kMpeg2 && code == 0xb3))
      return true;
  }
  return false;
}

}  // namespace

std::optional<StreamFormat> sniff_stream(std::string_view content_type, std::string_view start) {
  static constexpr auto kAudio =
      std::to_array<std::string_view>({"audio/mpeg", "audio/mp3", "audio/aac", "audio/aacp", "audio/x-aac"});
  if (find_packets(start.substr(0, kStreamSniffBytes))) return StreamFormat::transport;
  if (is_one_of(trim(take_until(content_type, ';')), kAudio)) return StreamFormat::audio_frames;
  return std::nullopt;
}

void JoinPoints::scan(std::string_view bytes) {
  if (format_ == StreamFormat::audio_frames) return scan_audio(bytes);
  unread_ += bytes;
  std::string_view rest = unread_;
  const auto pass_over = [&](std::size_t count) {
    rest.remove_prefix(count);
    offset_ += count;
  };
  while (rest.size() >= kPacketBytes) {
    is_in_step_ = is_in_step_ && rest.front() == kSyncByte;
    if (!is_in_step_) {
      const auto start = find_packets(rest);
      const std::size_t junk =
          start.value_or(rest.size() - std::min(rest.size(), (kPacketsToTrust - 1) * kPacketBytes));
      is_whole_so_far_ = is_whole_so_far_ && junk == 0;
      pass_over(junk);
      if (!start) break;
      is_in_step_ = true;
    }
    packet_offset_ = offset_;
    read_packet(rest.substr(0, kPacketBytes));
    pass_over(kPacketBytes);
  }
  unread_.erase(0, unread_.size() - rest.size());
}

// Sound may look like a frame's header by chance. A decoder passes over that as it does over any damage.
void JoinPoints::scan_audio(std::string_view bytes) {
  const auto is_header = [](char first, char second) {
    return first == '\xff' && (static_cast<unsigned char>(second) & 0xe0U) == 0xe0 && second != '\xff';
  };
  const auto* header = std::ranges::adjacent_find(bytes, is_header);
  packet_offset_ = offset_;
  if (offset_ == 0 || header != bytes.end())
    latest_ = {offset_ == 0 ? 0 : offset_ + (header - bytes.begin())};
  offset_ += bytes.size();
}

void JoinPoints::read_packet(std::string_view packet) {
  const bool is_damaged = (byte_at(packet, 1) & 0x80U) != 0;
  const bool starts = (byte_at(packet, 1) & 0x40U) != 0;
  const std::uint16_t pid = pid_at(packet, 1);
  const unsigned flags = byte_at(packet, 3);
  const bool has_adaptation = (flags & 0x20U) != 0;
  const std::size_t header_bytes = has_adaptation ? 5 + byte_at(packet, 4) : 4;
  if (is_damaged || (flags & 0x10U) == 0 || header_bytes >= kPacketBytes) return;
  const std::string_view payload = packet.substr(header_bytes);
  if (tables_by_pid_.contains(pid)) return read_table(pid, packet, payload, starts);
  if (pid == stream_) {
    const bool is_marked = header_bytes > 5 && (byte_at(packet, 5) & 0x40U) != 0;
    const bool is_scrambled = (flags & 0xc0U) != 0;
    read_stream(is_scrambled ? "" : payload, starts, is_marked);
  } else if (!stream_ && pid >= kFirstFreePid && pid != kNullPid) {
    is_whole_so_far_ = false;
  }
}

void JoinPoints::read_table(std::uint16_t pid, std::string_view packet, std::string_view payload,
                            bool starts) {
  Table& table = tables_by_pid_[pid];
  if (starts) {
    table.arriving_packets.clear();
    table.section.clear();
    payload.remove_prefix(std::min<std::size_t>(payload.size(), 1 + byte_at(payload, 0)));
  } else if (table.arriving_packets.empty() ||
             table.arriving_packets.size() >= kMaxTablePackets * kPacketBytes) {
    return;
  }
  table.arriving_packets += packet;
  table.section += payload;
  if (table.section.size() < 3 || table.section.size() < 3 + length_at(table.section, 1)) return;

  // Eight bytes of header, and four of checksum. One that is not yet in force has a flag cleared.
  const std::string whole = table.section.substr(0, 3 + length_at(table.section, 1));
  std::string packets = std::exchange(table.arriving_packets, {});
  if (whole.size() < 12 || byte_at(whole, 0) != (pid == 0 ? 0 : 2) || (byte_at(whole, 5) & 1U) == 0) return;
  const std::string_view section = std::string_view(whole).substr(8, whole.size() - 12);
  table = {.arriving_packets = {},
           .section = {},
           .packets = std::move(packets),
           .first_stream = {},
           .video_stream = {}};
  if (pid == 0) read_pat(section);
  for (std::size_t at = pid == 0 || section.size() < 4 ? section.size() : 4 + length_at(section, 2);
       at + 5 <= section.size(); at += 5 + length_at(section, at + 3)) {
    const auto type = static_cast<std::uint8_t>(section[at]);
    if (!table.first_stream) table.first_stream = pid_at(section, at + 1);
    if (table.video_stream || std::ranges::count(kVideoTypes, type) == 0) continue;
    table.video_stream = pid_at(section, at + 1);
    table.video_type = type;
  }
  choose_stream();
}

// Program 0 names the network's table, which is no PMT.
void JoinPoints::read_pat(std::string_view section) {
  std::map<std::uint16_t, Table> listed;
  listed.insert(tables_by_pid_.extract(0));
  for (; section.size() >= 4 && listed.size() <= kMaxPrograms; section.remove_prefix(4)) {
    if (section[0] == 0 && section[1] == 0) continue;
    const std::uint16_t pid = pid_at(section, 2);
    listed.insert(tables_by_pid_.extract(pid));
    listed.try_emplace(pid);
  }
  tables_by_pid_ = std::move(listed);
}

// A stream that was cut from a multiplex may still list programs that it doesn't carry.
void JoinPoints::choose_stream() {
  std::string packets;
  stream_.reset();
  video_type_ = 0;
  for (const auto& [pid, table] : tables_by_pid_) {
    packets += table.packets;
    if (video_type_ != 0 || (stream_ && !table.video_stream)) continue;
    stream_ = table.video_stream ? table.video_stream : table.first_stream;
    video_type_ = table.video_type;
  }
  tables_ = std::make_shared<const std::string>(std::move(packets));
}

// Many encoders mark no packet as a random-access point, so the start of each picture is looked at too.
void JoinPoints::read_stream(std::string_view payload, bool starts, bool is_marked) {
  const bool is_first = std::exchange(is_whole_so_far_, false);
  if (starts) {
    candidate_ = is_first ? JoinPoint{} : JoinPoint{packet_offset_, tables_};
    picture_.clear();
  }
  if (!candidate_) return;
  const std::size_t searched = picture_.size() - std::min<std::size_t>(picture_.size(), 3);
  picture_ += payload;
  if ((starts && is_marked) || video_type_ == 0 ||
      begins_sequence(std::string_view(picture_).substr(searched), video_type_))
    latest_ = std::exchange(candidate_, std::nullopt);
  if (picture_.size() >= kPictureStartBytes) candidate_.reset();
}

}  // namespace ringcast::media
