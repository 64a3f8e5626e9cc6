// Unpacks a gzip file piece by piece, in bounded memory.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

struct z_stream_s;

namespace ringcast {

inline constexpr std::string_view kGzipMagic = "\x1f\x8b";

// Files that were joined with `cat` read as one. Both calls throw BadFile.
class Gunzip {
 public:
  Gunzip();
  Gunzip(const Gunzip&) = delete;
  Gunzip& operator=(const Gunzip&) = delete;
  ~Gunzip();

  void feed(std::string_view packed, const std::function<void(std::string_view)>& on_bytes);
  void finish() const;

 private:
  std::unique_ptr<z_stream_s> stream_;
  bool ended_ = false;
};

}  // namespace ringcast
