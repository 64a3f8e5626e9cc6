#include "net/io/task.h"

#include <spdlog/spdlog.h>

#include <array>

namespace ringcast::net {
namespace {

class FramePool {
 public:
  FramePool() = default;
  FramePool(const FramePool&) = delete;
  FramePool& operator=(const FramePool&) = delete;
  ~FramePool() {
    for (Bin& bin : bins_) {
      while (bin.count > 0) ::operator delete(bin.frames[--bin.count]);
    }
  }

  void* take(std::size_t bytes) {
    const std::size_t index = bytes / kStep;
    if (index >= bins_.size()) return ::operator new(bytes);
    Bin& bin = bins_[index];
    return bin.count > 0 ? bin.frames[--bin.count] : ::operator new((index + 1) * kStep);
  }

  void give(void* frame, std::size_t bytes) {
    const std::size_t index = bytes / kStep;
    if (index >= bins_.size() || bins_[index].count == kKeptPerBin) return ::operator delete(frame);
    bins_[index].frames[bins_[index].count++] = frame;
  }

 private:
  static constexpr std::size_t kStep = 128;
#ifdef __SANITIZE_ADDRESS__
  static constexpr std::size_t kKeptPerBin = 0;  // Recycling would hide a frame's use after its end.
#else
  static constexpr std::size_t kKeptPerBin = 31;
#endif

  struct Bin {
    std::size_t count = 0;
    std::array<void*, kKeptPerBin + 1> frames{};
  };
  std::array<Bin, 32> bins_;
};

thread_local FramePool frame_pool;

struct Detached {
  struct promise_type {
    Detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};

Detached run_detached(Task<> task) {
  try {
    co_await task;
  } catch (const std::exception& error) {
    spdlog::error("a connection or fill ended on an internal error: {}", error.what());
  }
}

}  // namespace

// NOLINTNEXTLINE(misc-new-delete-overloads): the sized form pairs with it.
void* detail::PromiseBase::operator new(std::size_t bytes) { return frame_pool.take(bytes); }

void detail::PromiseBase::operator delete(void* frame, std::size_t bytes) noexcept {
  frame_pool.give(frame, bytes);
}

void spawn(Task<> task) { run_detached(std::move(task)); }

}  // namespace ringcast::net
