// The titles that an operator has queued for the quiet hours. docs/filling.md has the file's format.
#pragma once

#include <deque>
#include <string>

namespace ringcast {

inline constexpr std::size_t kMaxQueuedTitles = 10'000;

// Not thread-safe.
class FillQueue {
 public:
  struct Title {
    std::string url;
    unsigned views = 0;
    unsigned failures = 0;
  };

  // An empty path is for no file. Throws UsageError if the file is something else, or of a newer format.
  explicit FillQueue(std::string path);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string text() const;
  // Replaces the file, so that it outlasts a power cut. It blocks, and any thread may call it. The result is
  // why it failed, or is empty.
  static std::string save(const std::string& path, const std::string& text);

  std::deque<Title> titles;

 private:
  const std::string path_;
};

}  // namespace ringcast
