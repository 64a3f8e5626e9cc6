#include "core/base/gunzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include "core/base/bad_input.h"
#include "core/base/units.h"

namespace ringcast {
namespace {

constexpr int kGzipHeader = MAX_WBITS + 16;
constexpr uInt kStep = 64 * kKiB;

}  // namespace

Gunzip::Gunzip() : stream_(std::make_unique<z_stream>()) {
  if (inflateInit2(stream_.get(), kGzipHeader) != Z_OK) throw std::bad_alloc();
}

Gunzip::~Gunzip() { inflateEnd(stream_.get()); }

void Gunzip::feed(std::string_view packed, const std::function<void(std::string_view)>& on_bytes) {
  std::string plain(kStep, '\0');
  stream_->next_in = reinterpret_cast<const Bytef*>(packed.data());
  stream_->avail_in = static_cast<uInt>(packed.size());
  for (bool filled = false; stream_->avail_in > 0 || (filled && !ended_); filled = stream_->avail_out == 0) {
    if (ended_) inflateReset(stream_.get());
    stream_->next_out = reinterpret_cast<Bytef*>(plain.data());
    stream_->avail_out = kStep;
    const int status = inflate(stream_.get(), Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      throw BadFile("the gzip data is damaged");
    ended_ = status == Z_STREAM_END;
    on_bytes({plain.data(), kStep - stream_->avail_out});
  }
}

void Gunzip::finish() const {
  if (!ended_) throw BadFile("the gzip data is cut short");
}

}  // namespace ringcast
