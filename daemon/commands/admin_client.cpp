#include "daemon/commands/admin_client.h"

#include <boost/json/parse.hpp>

#include "core/base/display.h"
#include "core/base/guards.h"
#include "core/http/url.h"
#include "daemon/commands/option_types.h"
#include "daemon/site/secret.h"
#include "net/upstream/upstream.h"

namespace ringcast {
namespace {

constexpr std::size_t kMaxAnswerBytes = 4 * kMiB;
// A purge is answered once it is done everywhere.
constexpr std::chrono::minutes kChangeTimeout{15};

struct AdminAnswer {
  net::Error error = net::Error::none;
  unsigned status = 0;
  std::string text;  // What hasn't been taken as JSON.
  std::optional<boost::json::object> last_line;
};

void take_lines(AdminAnswer& answer, const AdminClient::OnAnswer& on_line) {
  for (std::size_t end = answer.text.find('\n'); end != std::string::npos; end = answer.text.find('\n')) {
    boost::system::error_code error;
    const boost::json::value line = boost::json::parse(answer.text.substr(0, end), error);
    if (!line.is_object()) return;
    answer.text.erase(0, end + 1);
    answer.last_line = line.as_object();
    if (on_line) on_line(line.as_object());
  }
}

net::Task<> ask_admin(net::Loop& loop, net::Upstream& upstream, const net::ServerGroup& server,
                      const net::UpstreamRequest& request, const AdminClient::OnAnswer& on_line,
                      AdminAnswer& answer) {
  const ScopeExit stop([&loop] { loop.shut_down(); });
  const net::Upstream::Result result = co_await upstream.fetch(server, request);
  answer.error = result.error;
  if (result.connection) answer.status = result.connection->response().status;
  std::array<char, 4096> buffer{};
  while (answer.error == net::Error::none && !result.connection->body_done() &&
         answer.text.size() < kMaxAnswerBytes) {
    const net::IoResult read = co_await result.connection->read_body(buffer, request.response_timeout);
    answer.text.append(buffer.data(), read.bytes);
    answer.error = read.error;
    take_lines(answer, on_line);
  }
}

// People paste the status page's address too.
config::HostPort admin_place(std::string_view text) {
  if (istarts_with(text, "http://")) text.remove_prefix(std::string_view("http://").size());
  if (text.ends_with('/')) text.remove_suffix(1);
  return parse_option("--admin", config::address(), text);
}

}  // namespace

boost::json::object AdminClient::call(const std::string& method, const std::string& target,
                                      const OnAnswer& on_line) const {
  const config::HostPort place = admin_place(address);
  net::UpstreamRequest request{method, target, "", ""};
  if (method != "GET") {
    const std::string token = read_secret(kAdminToken, token_file);
    if (!token.empty()) request.field_lines = concat("Authorization: Bearer ", token, "\r\n");
    request.response_timeout = kChangeTimeout;
  }
  net::Loop loop;
  net::Resolver resolver;
  net::Upstream upstream(loop, resolver, 1);
  net::ServerGroup server{{{resolver.add(place.host, place.port), place.text(), ""}}};
  server.allows = [](const net::Address&) { return true; };  // Which keeps failures out of the log.
  AdminAnswer answer;
  net::spawn(ask_admin(loop, upstream, server, request, on_line, answer));
  loop.run();
  if (answer.error != net::Error::none) {
    throw std::runtime_error(concat(answer.status == 0 ? "cannot reach" : "lost", " the admin listener at ",
                                    address, ": ", describe(answer.error)));
  }
  if (answer.last_line) return *answer.last_line;
  std::vector<std::string> lines;
  for (std::string_view text = trim(answer.text); !text.empty();)
    lines.push_back(printable(take_until(text, '\n')));
  if (answer.status == 400) throw UsageError(join(lines, "\n"));
  throw std::runtime_error(
      concat(address, " answered ", answer.status, ": ", quote(trim(answer.text)),
             answer.status == 401 ? "; set RINGCAST_ADMIN_TOKEN, or give --token-file" : ""));
}

}  // namespace ringcast
