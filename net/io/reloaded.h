// A value that is made from files, and made again when they change.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "net/io/loop.h"

namespace ringcast::net {

// The whole of a small file. Throws std::invalid_argument, naming it.
std::string read_small_file(const std::string& file);

class WatchedFiles {
 public:
  WatchedFiles(const WatchedFiles&) = delete;
  WatchedFiles& operator=(const WatchedFiles&) = delete;
  virtual ~WatchedFiles() = default;

  // From one thread, since it reads files. If they can't be used, the old value stays and the log says why.
  void refresh();
  // Thread-safe, as is all of Reloaded.
  [[nodiscard]] bool is_failing() const { return is_failing_; }
  // Never the same for two values, even of other files.
  [[nodiscard]] std::uint64_t edition() const { return edition_; }

 protected:
  // Empty names are ignored.
  WatchedFiles(std::vector<std::string> files, Duration lifetime);
  virtual void load() = 0;

 private:
  std::vector<std::string> files_;
  const Duration lifetime_;
  std::string stamp_;
  Instant loaded_ = now();
  std::atomic<bool> is_failing_ = false;
  std::atomic<std::uint64_t> edition_;
};

template <typename T>
class Reloaded final : public WatchedFiles {
 public:
  using Value = std::shared_ptr<const T>;

  // `make` throws std::invalid_argument, and so does this. With a `lifetime`, it is also made again that
  // often.
  Reloaded(std::vector<std::string> files, std::function<Value()> make, Duration lifetime = {})
      : WatchedFiles(std::move(files), lifetime), make_(std::move(make)), value_(make_()) {}

  [[nodiscard]] Value get() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

 private:
  void load() override {
    Value value = make_();
    const std::lock_guard lock(mutex_);
    value_.swap(value);
  }

  const std::function<Value()> make_;
  mutable std::mutex mutex_;
  Value value_;
};

}  // namespace ringcast::net
