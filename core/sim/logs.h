// Reads lines of the logs that operators have.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ringcast::sim {

class TraceBuilder;

constexpr bool is_delivery(std::string_view method, std::uint64_t status, std::uint64_t bytes) {
  return method == "GET" && (status == 200 || status == 206) && bytes > 0;
}

// One line's fields as they are written. Each may be empty or "-".
struct LogLine {
  std::string_view time;  // A date, or a Unix time.
  std::string_view client;
  std::string_view user_agent;
  std::string_view host;
  std::string_view request;  // Or else the next three.
  std::string_view method;
  std::string_view target;
  std::string_view query;
  std::string_view status;
  std::string_view bytes;
  std::string_view range;
  std::string_view content_range;
  std::string_view content_length;
  std::string_view session;  // A CMCD-Session field.
  std::string_view seconds_taken;
};

// Each adds the line's request, or returns false if it is no delivery. They throw as TraceBuilder::add()
// does.
bool add_log_line(const LogLine& line, TraceBuilder& builder);
bool read_access_line(std::string_view line, TraceBuilder& builder);
bool read_squid_line(std::string_view line, TraceBuilder& builder);
// The combined log of nginx and Apache, with whatever stands before and after it. `guesses` is set to what
// was made of that, if it is empty.
bool read_combined_line(std::string_view line, TraceBuilder& builder, std::string& guesses);

bool is_combined_line(std::string_view line);
bool is_squid_line(std::string_view line);

// The W3C's extended log, as CloudFront and IIS write it.
class ExtendedLog {
 public:
  static bool begins_with(std::string_view line);
  // False for a directive too.
  bool read(std::string_view line, TraceBuilder& builder);

 private:
  void name_fields(std::string_view line);

  std::vector<std::string> names_;
};

// A layout that is given as nginx's `log_format`.
class LogFormat {
 public:
  // The string, or the whole directive. Throws std::invalid_argument if a request can't be read from it.
  explicit LogFormat(std::string_view format);
  bool read(std::string_view line, TraceBuilder& builder) const;

 private:
  struct Variable {
    std::string name;
    std::string_view LogLine::* field = nullptr;  // Null if it is of no use.
    std::string after{};                          // The text up to the next.
  };

  void check() const;

  std::string before_;
  std::vector<Variable> variables_;
};

}  // namespace ringcast::sim
