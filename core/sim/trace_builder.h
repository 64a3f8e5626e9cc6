// Collects requests, from any number of files and in any order, into a Trace.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/units.h"
#include "core/http/key.h"
#include "core/sim/names.h"
#include "core/sim/trace.h"

namespace ringcast::sim {

inline constexpr std::size_t kMaxRows = 100'000'000;
inline constexpr std::size_t kMaxNames = 20'000'000;    // Distinct URLs, and distinct clients.
inline constexpr std::size_t kMaxNameBytes = 2 * kGiB;  // Of all those URLs, and of all those clients.
inline constexpr std::uint64_t kMaxObjectBytes = kTiB;
inline constexpr double kMaxSeconds = 1e10;

struct Request {
  double time = 0;
  std::optional<double> zone_seconds;
  std::string_view client;
  std::string_view user_agent;
  bool is_session = false;  // Whether `client` names one playback. A CMCD `sid` in the target overrides both.
  std::string_view host;
  std::string_view target;  // Or a whole URL.
  std::optional<std::uint64_t> offset;
  std::uint64_t length = 0;
  std::optional<std::uint64_t> size;
};

class TraceBuilder {
 public:
  // Throws BadRow for values that can't be right, and BadFile past a limit on the whole trace.
  void add(const Request& request);
  // The clients of later requests are of this file, and are others than any before, whatever their names.
  void begin_file(std::uint32_t number) { file_ = concat("@", number); }
  // Times are moved to begin at 0, and missing offsets and sizes are estimated. Throws BadFile.
  Trace finish() &&;

  // How many requests came without an offset or a size.
  [[nodiscard]] std::uint64_t estimated() const { return estimated_; }

 private:
  void write_url(const Request& request, std::string& url);
  void number_waiting_urls();
  std::uint32_t number_client(const Request& request);

  LargeVector<Row> rows_;
  Names urls_;
  std::array<std::string, Names::kBatch>
      waiting_urls_;  // Of the last rows, which have no number for them yet.
  std::size_t waiting_ = 0;
  Names clients_;
  std::optional<double> zone_seconds_;
  std::uint64_t estimated_ = 0;
  http::KeyRules rules_;
  std::string file_;  // Ends each client's name.
  std::string name_;
  std::string host_;
};

}  // namespace ringcast::sim
