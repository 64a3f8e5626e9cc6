// The frames of one write. A body's bytes stay where they are, and only the rest is copied.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ringcast::net {

class FrameBatch {
 public:
  void clear() {
    copied_.clear();
    borrowed_.clear();
  }
  [[nodiscard]] bool empty() const { return copied_.empty() && borrowed_.empty(); }
  void copy(std::string_view bytes) { copied_ += bytes; }
  // They must last until the batch has been written.
  void borrow(std::string_view bytes) { borrowed_.push_back({copied_.size(), bytes}); }

  // In order. Valid until the next change.
  std::span<const std::string_view> pieces() {
    pieces_.clear();
    const std::string_view copied = copied_;
    std::size_t begin = 0;
    for (const auto& [after, bytes] : borrowed_) {
      if (after > begin) pieces_.push_back(copied.substr(begin, after - begin));
      pieces_.push_back(bytes);
      begin = after;
    }
    if (begin < copied.size()) pieces_.push_back(copied.substr(begin));
    return pieces_;
  }

 private:
  struct Borrowed {
    std::size_t after;  // This many of the copied bytes.
    std::string_view bytes;
  };

  std::string copied_;
  std::vector<Borrowed> borrowed_;
  std::vector<std::string_view> pieces_;
};

}  // namespace ringcast::net
