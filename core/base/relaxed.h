// A number that threads share with no lock, for estimates that can spare an update now and then.
#pragma once

#include <atomic>
#include <type_traits>

namespace ringcast {

template <typename T>
class Relaxed {
 public:
  constexpr Relaxed(T value = {}) : value_(value) {}
  Relaxed(const Relaxed& other) : value_(other.get()) {}
  Relaxed& operator=(const Relaxed& other) {  // NOLINT(cert-oop54-cpp): it is only a store.
    value_.store(other.get(), std::memory_order_relaxed);
    return *this;
  }
  ~Relaxed() = default;

  [[nodiscard]] T get() const { return value_.load(std::memory_order_relaxed); }
  operator T() const { return get(); }
  // Of two at the same moment, one may be lost.
  void operator+=(T more) { *this = get() + more; }
  // None of these is lost. Returns the sum.
  T add(T more) { return value_.fetch_add(more, std::memory_order_relaxed) + more; }

  static void members(auto& self, auto& each) {
    T value = self.get();
    each(value);
    if constexpr (!std::is_const_v<std::remove_reference_t<decltype(self)>>) self = value;
  }

 private:
  std::atomic<T> value_;
};

}  // namespace ringcast
