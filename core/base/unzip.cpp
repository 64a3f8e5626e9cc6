#include "core/base/unzip.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "core/base/bad_input.h"
#include "core/base/units.h"

namespace ringcast {
namespace {

constexpr int kGzipHeader = MAX_WBITS + 16;
constexpr uInt kStep = 64 * kKiB;

class Gunzip final : public Unzip {
 public:
  Gunzip() {
    if (inflateInit2(&stream_, kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  ~Gunzip() override { inflateEnd(&stream_); }

  void feed(std::string_view packed, const OnBytes& on_bytes) override {
    std::string plain(kStep, '\0');
    stream_.next_in = reinterpret_cast<const Bytef*>(packed.data());
    stream_.avail_in = static_cast<uInt>(packed.size());
    for (bool filled = false; stream_.avail_in > 0 || (filled && !ended_); filled = stream_.avail_out == 0) {
      if (ended_) inflateReset(&stream_);
      stream_.next_out = reinterpret_cast<Bytef*>(plain.data());
      stream_.avail_out = kStep;
      const int status = inflate(&stream_, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
        throw BadFile("the gzip data is damaged");
      ended_ = status == Z_STREAM_END;
      on_bytes({plain.data(), kStep - stream_.avail_out});
    }
  }
  void finish() const override {
    if (!ended_) throw BadFile("the gzip data is cut short");
  }

 private:
  z_stream stream_{};
  bool ended_ = false;
};

// The library refuses a window of more than 128 MiB.
class Unzstd final : public Unzip {
 public:
  Unzstd() {
    if (!stream_) throw std::bad_alloc();
  }

  void feed(std::string_view packed, const OnBytes& on_bytes) override {
    std::string plain(kStep, '\0');
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    for (bool filled = false; in.pos < in.size || (filled && !ended_);) {
      ZSTD_outBuffer out{plain.data(), plain.size(), 0};
      const std::size_t status = ZSTD_decompressStream(stream_.get(), &out, &in);
      if (ZSTD_isError(status) != 0)
        throw BadFile(concat("the zstd data can't be unpacked: ", ZSTD_getErrorName(status)));
      ended_ = status == 0;
      filled = out.pos == out.size;
      on_bytes({plain.data(), out.pos});
    }
  }
  void finish() const override {
    if (!ended_) throw BadFile("the zstd data is cut short");
  }

 private:
  const std::unique_ptr<ZSTD_DStream, decltype(&ZSTD_freeDStream)> stream_{ZSTD_createDStream(),
                                                                           ZSTD_freeDStream};
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Unzip> Unzip::for_file(std::string_view start) {
  if (start.starts_with("\x1f\x8b")) return std::make_unique<Gunzip>();
  // The second is the skippable frame that pzstd begins with.
  if (start.starts_with("\x28\xB5\x2F\xFD") || start.starts_with("\x50\x2A\x4D\x18"))
    return std::make_unique<Unzstd>();
  return nullptr;
}

}  // namespace ringcast
