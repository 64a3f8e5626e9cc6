// Unpacks a gzip or zstd file piece by piece, in bounded memory.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

namespace ringcast {

// Files that were joined with `cat` read as one. Both calls throw BadFile.
class Unzip {
 public:
  using OnBytes = std::function<void(std::string_view)>;

  // Null if a file that starts with these four bytes is neither.
  static std::unique_ptr<Unzip> for_file(std::string_view start);

  Unzip() = default;
  Unzip(const Unzip&) = delete;
  Unzip& operator=(const Unzip&) = delete;
  virtual ~Unzip() = default;

  virtual void feed(std::string_view packed, const OnBytes& on_bytes) = 0;
  virtual void finish() const = 0;
};

}  // namespace ringcast
