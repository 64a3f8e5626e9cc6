// Values as stored formats hold them: little-endian, with no padding, and a 32-bit count before whatever
// varies in length.
#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ringcast {

static_assert(std::endian::native == std::endian::little);

template <typename T>
concept Scalar = std::is_arithmetic_v<T> || std::is_enum_v<T>;

// A struct takes part by naming its members, in their stored order, for both directions at once:
//
//   static void members(auto& self, auto& each) { each(self.first, self.second); }
class Packer {
 public:
  template <typename... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

  std::string bytes;

 private:
  void put(const Scalar auto& value) { bytes.append(reinterpret_cast<const char*>(&value), sizeof value); }
  void put(const std::string& text) {
    put(static_cast<std::uint32_t>(text.size()));
    bytes += text;
  }
  template <typename T, std::size_t N>
  void put(const std::array<T, N>& items) {
    for (const T& item : items) put(item);
  }
  template <typename T>
  void put(const std::vector<T>& items) {
    put(static_cast<std::uint32_t>(items.size()));
    for (const T& item : items) put(item);
  }
  template <typename T>
  void put(const std::optional<T>& value) {
    put(value.has_value());
    if (value) put(*value);
  }
  template <typename Rep, typename Period>
  void put(const std::chrono::duration<Rep, Period>& span) {
    put(span.count());
  }
  template <typename T>
    requires std::is_class_v<T>
  void put(const T& value) {
    T::members(value, *this);
  }
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }
  // Every byte was used, and none was lacking or impossible.
  [[nodiscard]] bool is_whole() const { return ok_ && rest_.empty(); }

 private:
  std::string_view take(std::size_t count) {
    ok_ = ok_ && count <= rest_.size();
    const std::string_view taken = rest_.substr(0, ok_ ? count : 0);
    rest_.remove_prefix(taken.size());
    return taken;
  }
  template <typename T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  template <Scalar T>
  void get(T& value) {
    const std::string_view bytes = take(sizeof value);
    if (ok_) std::memcpy(&value, bytes.data(), bytes.size());
    if constexpr (std::is_floating_point_v<T>) ok_ = ok_ && std::isfinite(value);
  }
  void get(bool& value) { value = next<std::uint8_t>() != 0; }
  void get(std::string& text) { text = take(next<std::uint32_t>()); }
  template <typename T, std::size_t N>
  void get(std::array<T, N>& items) {
    for (T& item : items) get(item);
  }
  template <typename T>
  void get(std::vector<T>& items) {
    for (auto count = next<std::uint32_t>(); ok_ && count > 0; --count) get(items.emplace_back());
  }
  template <typename T>
  void get(std::optional<T>& value) {
    if (next<bool>()) get(value.emplace());
  }
  template <typename Rep, typename Period>
  void get(std::chrono::duration<Rep, Period>& span) {
    span = std::chrono::duration<Rep, Period>(next<Rep>());
  }
  template <typename T>
    requires std::is_class_v<T>
  void get(T& value) {
    T::members(value, *this);
  }

  std::string_view rest_;
  bool ok_ = true;
};

template <typename... Values>
std::string pack(const Values&... values) {
  Packer packer;
  packer(values...);
  return std::move(packer.bytes);
}

// Nothing unless the bytes are exactly one T.
template <typename T>
std::optional<T> unpack(std::string_view bytes) {
  Unpacker unpacker(bytes);  // NOLINT(misc-const-correctness): the call below changes it.
  T value{};
  unpacker(value);
  return unpacker.is_whole() ? std::optional(std::move(value)) : std::nullopt;
}

}  // namespace ringcast
