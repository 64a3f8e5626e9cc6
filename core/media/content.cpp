#include "core/media/content.h"

#include <array>

#include "core/base/text.h"

namespace ringcast::media {
namespace {

std::string_view extension_of(std::string_view path) {
  path.remove_prefix(path.rfind('/') + 1);
  path = path.substr(0, path.find(';'));
  const std::size_t dot = path.rfind('.');
  return dot == std::string_view::npos ? "" : path.substr(dot + 1);
}

// Smooth Streaming's is "NAME.ism/Manifest", where some services add "(format=...)".
bool is_manifest(std::string_view type, std::string_view path) {
  static constexpr auto kExtensions = std::to_array<std::string_view>({"m3u8", "m3u", "mpd", "ismc"});
  const std::string_view name = path.substr(path.rfind('/') + 1);
  const std::string_view folder = path.substr(0, path.size() - name.size());
  return iends_with(type, "mpegurl") || iequals(type, "application/dash+xml") ||
         iequals(type, "application/vnd.ms-sstr+xml") || is_one_of(extension_of(path), kExtensions) ||
         (istarts_with(name, "manifest") && (iends_with(folder, ".ism/") || iends_with(folder, ".isml/")));
}

}  // namespace

Content classify(std::string_view content_type, std::string_view path) {
  static constexpr auto kMedia = std::to_array<std::string_view>(
      {"ts",   "m2ts", "mp4", "m4s", "m4v", "m4a", "m4f", "fmp4", "cmfv", "cmfa",  "cmft",
       "webm", "mkv",  "mov", "aac", "ac3", "ec3", "mp3", "opus", "vtt",  "webvtt"});
  const std::string_view type = trim(take_until(content_type, ';'));
  if (is_manifest(type, path)) return Content::manifest;
  const bool is_media = istarts_with(type, "video/") || istarts_with(type, "audio/") ||
                        iequals(type, "application/mp4") || is_one_of(extension_of(path), kMedia);
  return is_media ? Content::media : Content::other;
}

Container container_of(std::string_view content_type, std::string_view path) {
  static constexpr auto kFragments =
      std::to_array<std::string_view>({"m4s", "m4f", "cmfv", "cmfa", "cmft", "vtt", "webvtt"});
  static constexpr auto kMp4 = std::to_array<std::string_view>({"mp4", "m4v", "m4a", "fmp4", "mov"});
  static constexpr auto kOtherStreams =
      std::to_array<std::string_view>({"application/ogg", "multipart/x-mixed-replace", "text/event-stream"});
  const Content content = classify(content_type, path);
  const std::string_view type = trim(take_until(content_type, ';'));
  const std::string_view extension = extension_of(path);
  if (content == Content::manifest) return Container::manifest;
  if (is_one_of(extension, kFragments) || iends_with(type, "/iso.segment")) return Container::fragment;
  if (iends_with(type, "/mp4") || is_one_of(extension, kMp4)) return Container::mp4;
  return content == Content::media || is_one_of(type, kOtherStreams) ? Container::stream : Container::other;
}

}  // namespace ringcast::media
