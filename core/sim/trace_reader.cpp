#include "core/sim/trace_reader.h"

#include "core/http/url.h"
#include "core/sim/logs.h"

namespace ringcast::sim {
namespace {

enum Column : std::uint8_t { kTime, kClient, kUrl, kOffset, kLength, kSize };

// The table's own words, unless nothing in the file was like a header.
BadFile explained(const BadFile& error) {
  if (error.line != 0) return error;
  return BadFile(concat(error.what(),
                        ", or the lines of Ringcast's access log, nginx's combined log, Squid's or "
                        "CloudFront's; for another layout give --log-format"));
}

bool is_address(std::string_view client) {
  const bool is_v4 =
      std::ranges::count(client, '.') == 3 && http::is_ip_address(client.substr(0, client.find(':')));
  return is_v4 || std::ranges::count(client, ':') >= 2;
}

}  // namespace

TraceReader::TraceReader(TraceBuilder& builder, LineReader::OnBadRow on_bad_row, const LogFormat* format)
    : builder_(builder),
      on_bad_row_(std::move(on_bad_row)),
      lines_([this](std::string_view text, std::uint64_t line) { read(text, line); }, on_bad_row_),
      table_({"time", "client", "url", "offset", "length", "size"}) {
  if (format != nullptr) read_log_line_ = std::bind_front(&LogFormat::read, format);
}

void TraceReader::finish() {
  lines_.finish();
  // A log that was just rotated is empty, which is no mistake.
  if (read_log_line_ != nullptr || unknown_lines_.empty()) return;
  try {
    table_.finish();
  } catch (const BadFile& error) {
    throw explained(error);
  }
}

void TraceReader::read(std::string_view text, std::uint64_t line) {
  if (table_.has_header()) {
    if (table_.read(text, line)) add_row();
    return;
  }
  if (trim(text).empty()) return;
  if (read_log_line_ == nullptr) detect(text, line);
  if (read_log_line_ != nullptr && !read_log_line_(trim(text), builder_) && !text.starts_with('#'))
    ++ignored_;
}

void TraceReader::detect(std::string_view text, std::uint64_t line) {
  if (trim(text).starts_with('{')) {
    read_log_line_ = read_access_line;
  } else if (is_combined_line(text)) {
    read_log_line_ = [this](std::string_view each, TraceBuilder& builder) {
      return read_combined_line(each, builder, guesses_);
    };
  } else if (is_squid_line(text)) {
    read_log_line_ = read_squid_line;
  } else if (ExtendedLog::begins_with(text)) {
    read_log_line_ = std::bind_front(&ExtendedLog::read, ExtendedLog());
  }
  if (read_log_line_ != nullptr) {
    for (const std::uint64_t earlier : unknown_lines_)
      on_bad_row_({earlier, "is not a line of the log that follows"});
    return;
  }
  unknown_lines_.push_back(line);
  try {
    table_.read(text, line);
  } catch (const BadFile& error) {
    throw explained(error);
  }
}

// A time in milliseconds is read as a whole number if it has an exponent, which refuses one that a
// spreadsheet has rounded.
LogTime TraceReader::time_of_row() const {
  const std::string_view text = table_.field(kTime);
  if (text.find(':') != std::string_view::npos) {
    if (const auto date = parse_log_date(text)) return *date;
  }
  const double time = table_.decimal(kTime);
  const bool may_be_rounded = time > kMaxSeconds && text.find_first_of("eE") != std::string_view::npos;
  return {in_seconds(may_be_rounded ? static_cast<double>(table_.whole_number(kTime)) : time)};
}

void TraceReader::add_row() {
  Request request;
  const LogTime time = time_of_row();
  request.time = time.seconds;
  request.zone_seconds = time.zone_seconds;
  request.client = table_.text(kClient);
  request.is_session = !is_address(request.client);
  request.target = table_.text(kUrl);
  request.offset = table_.whole_number(kOffset);
  request.length = table_.whole_number(kLength);
  request.size = table_.whole_number(kSize);
  builder_.add(request);
}

}  // namespace ringcast::sim
