#include "net/upstream/upstream_connection.h"

#include "core/base/units.h"
#include "core/http/date.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kMaxResponseHeadBytes = 64 * kKiB;
constexpr unsigned kMaxInterimResponses = 16;
constexpr Duration kSilenceCheck{250};
constexpr std::size_t kLookStepBytes = 16 * kKiB;
constexpr std::size_t kMaxLookedAtBytes = 32 * kMiB;

thread_local std::size_t looked_at_bytes = 0;

}  // namespace

UpstreamConnection::UpstreamConnection(Loop& loop, std::string pool)
    : channel_(loop),
      reader_(channel_, MessageReader::Role::responses, kMaxResponseHeadBytes),
      pool_(std::move(pool)) {}

void UpstreamConnection::set_head_deadline(Instant deadline) {
  head_deadline_ = deadline;
  if (response_.status == 0) channel_.set_read_deadline(deadline);
}

Task<Error> UpstreamConnection::read_head(bool answers_head, Instant deadline, const OnInterim& on_interim) {
  Head& head = reader_.head();
  head_deadline_ = deadline;
  for (unsigned interim = 0;;) {
    const auto parsed = reader_.parse_head(answers_head);
    if (parsed == MessageReader::Parsed::rejected) {
      co_return reader_.rejection().status == 431 ? Error::head_too_large : Error::malformed;
    }
    if (parsed == MessageReader::Parsed::need_more) {
      const IoResult read = co_await channel_.read(reader_.room(), head_deadline_);
      if (read.bytes == 0) co_return read.ok() ? Error::closed : read.error;
      reader_.received(read.bytes);
      answered_ = true;
      continue;
    }
    if (head.status >= 200) break;
    if (head.status < 100 || head.status == 101 || ++interim > kMaxInterimResponses)
      co_return Error::malformed;
    http::remove_hop_by_hop(head.fields);
    std::erase_if(head.fields,
                  [](const http::Field& field) { return iequals(field.name, "Content-Length"); });
    if (head.status != 100 && on_interim) on_interim({head.status, head.reason, head.fields, std::nullopt});
    reader_.next();
  }
  http::remove_hop_by_hop(head.fields);
  if (!http::has(head.fields, "Date")) {
    date_ = http::format_date(date_now());
    head.fields.push_back({"Date", date_});
  }
  response_ = {head.status, head.reason, head.fields, head.content_length};
  co_return Error::none;
}

Task<IoResult> UpstreamConnection::read_body_while(std::span<char> buffer, Duration timeout,
                                                   const std::function<bool()>& is_wanted) {
  const bool may_ask = !checked_ && look_error_ == Error::none;
  for (const Instant deadline = now() + timeout;;) {
    const IoResult read = co_await read_body(buffer, may_ask ? std::min(timeout, kSilenceCheck) : timeout);
    if (read.error != Error::timeout || !may_ask || now() >= deadline) co_return read;
    if (!is_wanted()) co_return IoResult{0, Error::cancelled};
  }
}

Task<Error> UpstreamConnection::look_ahead(std::size_t bytes, Duration timeout) {
  if (ahead_.size() >= bytes || reader_.body_done()) co_return look_error_;
  const Instant deadline = now() + timeout;
  std::vector<char> step(kLookStepBytes);
  while (ahead_.size() < bytes && !reader_.body_done() && look_error_ == Error::none) {
    if (looked_at_bytes >= kMaxLookedAtBytes) co_return Error::exhausted;
    if (now() >= deadline) co_return Error::timeout;
    const IoResult read = co_await reader_.read_body(step, std::chrono::ceil<Duration>(deadline - now()));
    if (read.error == Error::timeout) co_return read.error;
    look_error_ = read.error;
    ahead_.append(step.data(), read.bytes);
    looked_at_bytes += read.bytes;
  }
  co_return look_error_;
}

Task<IoResult> UpstreamConnection::take_looked_at(std::span<char> buffer) {
  const std::size_t bytes = looked_at().copy(buffer.data(), buffer.size());
  ahead_given_ += bytes;
  if (looked_at().empty()) drop_looked_at();
  co_return IoResult{bytes, bytes > 0 ? Error::none : look_error_};
}

void UpstreamConnection::drop_looked_at() {
  looked_at_bytes -= ahead_.size();
  std::string().swap(ahead_);
  ahead_given_ = 0;
}

void UpstreamConnection::restate(std::string_view dropped_field, std::optional<std::uint64_t> length) {
  std::vector<http::Field>& fields = reader_.head().fields;
  std::erase_if(fields, [&](const http::Field& field) { return iequals(field.name, dropped_field); });
  response_.fields = fields;
  response_.content_length = length;
}

bool UpstreamConnection::prepare_for_reuse() {
  if (!may_reuse_ || response_.status == 0 || !reader_.head().keep_alive || !body_done()) return false;
  if (reader_.buffered() > 0) return false;
  reader_.next();
  response_ = {};
  checked_.reset();
  answered_ = false;
  return true;
}

}  // namespace ringcast::net
