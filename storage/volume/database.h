// The RocksDB database that a drive's index lives in.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "storage/volume/locked_file.h"

namespace ringcast::storage {

struct DatabaseError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// For one thread at a time. Every call may block, and all but discard() may throw DatabaseError.
class Database {
 public:
  static constexpr int kMaxOpenFiles = 64;

  enum class Sync : std::uint8_t { no, yes };

  Database(std::string folder, std::uint32_t format);
  ~Database();

  // Throws Refused if it has a newer format.
  void open();
  [[nodiscard]] bool is_open() const { return state_ != nullptr; }
  // Closes it and removes its files. False if what it held could come back.
  bool discard();

  // Changes are seen at once, and are written by commit().
  std::optional<std::string> get(std::string_view key);
  void put(std::string_view key, std::string_view value);
  void erase(std::string_view key);
  // They then outlast the process; if synced, a power cut too.
  void commit(Sync sync);

  // Visits the keys with this prefix in order, beginning at `from`, until `visit` returns false.
  using Visit = std::function<bool(std::string_view key, std::string_view value)>;
  void scan(std::string_view prefix, std::string_view from, const Visit& visit);

  [[nodiscard]] const std::string& folder() const { return folder_; }

 private:
  struct State;

  const std::string folder_;
  const std::uint32_t format_;
  std::unique_ptr<State> state_;
};

}  // namespace ringcast::storage
