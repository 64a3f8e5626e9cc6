#include "core/http/content_coding.h"

#define ZLIB_CONST
#include <brotli/decode.h>
#include <zlib.h>
#include <zstd.h>

#include <memory>
#include <span>

#include "core/base/units.h"

namespace ringcast::http {
namespace {

enum class Decoding : std::uint8_t { goes_on, ended, failed };

// `step` fills the front of its span, and leaves the span at what it didn't fill.
template <typename Step>
std::optional<std::string> decode_in_steps(std::size_t limit, Step step) {
  constexpr std::size_t kStepBytes = 64 * kKiB;
  std::string text;
  Decoding state = Decoding::goes_on;
  while (state == Decoding::goes_on && text.size() <= limit) {
    text.resize(text.size() + kStepBytes);
    std::span<char> room = std::span(text).last(kStepBytes);
    state = step(room);
    text.resize(text.size() - room.size());
  }
  if (state != Decoding::ended || text.size() > limit) return std::nullopt;
  return text;
}

std::optional<std::string> decode_zlib(std::string_view body, std::size_t limit) {
  constexpr int kZlibOrGzipHeader = MAX_WBITS + 32;
  z_stream stream{};
  if (inflateInit2(&stream, kZlibOrGzipHeader) != Z_OK) return std::nullopt;
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(body.data());
  stream.avail_in = static_cast<uInt>(body.size());
  return decode_in_steps(limit, [&](std::span<char>& room) {
    stream.next_out = reinterpret_cast<Bytef*>(room.data());
    stream.avail_out = static_cast<uInt>(room.size());
    int status = inflate(&stream, Z_NO_FLUSH);
    // A gzip file may have several members.
    while (status == Z_STREAM_END && body.substr(body.size() - stream.avail_in).starts_with("\x1f\x8b")) {
      inflateReset(&stream);
      status = stream.avail_out > 0 ? inflate(&stream, Z_NO_FLUSH) : Z_OK;
    }
    room = room.last(stream.avail_out);
    if (status == Z_OK) return Decoding::goes_on;
    return status == Z_STREAM_END ? Decoding::ended : Decoding::failed;
  });
}

std::optional<std::string> decode_brotli(std::string_view body, std::size_t limit) {
  const std::unique_ptr<BrotliDecoderState, decltype(&BrotliDecoderDestroyInstance)> decoder(
      BrotliDecoderCreateInstance(nullptr, nullptr, nullptr), BrotliDecoderDestroyInstance);
  if (!decoder) return std::nullopt;
  const auto* next_in = reinterpret_cast<const std::uint8_t*>(body.data());
  std::size_t left_in = body.size();
  return decode_in_steps(limit, [&](std::span<char>& room) {
    auto* next_out = reinterpret_cast<std::uint8_t*>(room.data());
    std::size_t left_out = room.size();
    const BrotliDecoderResult result =
        BrotliDecoderDecompressStream(decoder.get(), &left_in, &next_in, &left_out, &next_out, nullptr);
    room = room.last(left_out);
    if (result == BROTLI_DECODER_RESULT_NEEDS_MORE_OUTPUT) return Decoding::goes_on;
    return result == BROTLI_DECODER_RESULT_SUCCESS ? Decoding::ended : Decoding::failed;
  });
}

std::optional<std::string> decode_zstd(std::string_view body, std::size_t limit) {
  constexpr int kLogOfLargestWindow = 23;  // RFC 9659.
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> decoder(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!decoder) return std::nullopt;
  ZSTD_DCtx_setParameter(decoder.get(), ZSTD_d_windowLogMax, kLogOfLargestWindow);
  ZSTD_inBuffer in{body.data(), body.size(), 0};
  return decode_in_steps(limit, [&](std::span<char>& room) {
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    std::size_t result = 0;  // 0 at the end of each frame.
    do {
      result = ZSTD_decompressStream(decoder.get(), &out, &in);
    } while (result == 0 && in.pos < in.size);
    room = room.subspan(out.pos);
    if (result == 0) return Decoding::ended;
    return ZSTD_isError(result) == 0 && room.empty() ? Decoding::goes_on : Decoding::failed;
  });
}

}  // namespace

std::optional<std::string> decode_content(std::string_view body, std::string_view coding, std::size_t limit) {
  if (coding == "gzip" || coding == "x-gzip" || coding == "deflate") return decode_zlib(body, limit);
  if (coding == "br") return decode_brotli(body, limit);
  return coding == "zstd" ? decode_zstd(body, limit) : std::nullopt;
}

}  // namespace ringcast::http
