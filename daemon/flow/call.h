// One request on its way through the proxy.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/http/selection.h"
#include "core/media/cmcd.h"
#include "core/media/pacer.h"
#include "daemon/flow/asker.h"
#include "daemon/flow/outcome.h"
#include "daemon/flow/worker.h"
#include "net/server/exchange.h"

namespace ringcast {

class Call {
 public:
  // The one who watches, as far as the request and its connection tell.
  struct Client {
    access::Ip ip;
    bool is_https = false;
    media::Cmcd cmcd{};
    std::uint64_t viewer = 0;  // The session, or else the address and user agent.
  };
  // What goes into the key besides the site, the host and the target.
  struct Keying {
    std::uint16_t named_port = 0;  // Of a forwarded request.
    http::Spelling spelling = http::Spelling::as_asked;
    peer::NodeId guest = 0;  // Set to look among what is kept for that sibling.
  };

  Call(Worker& its_worker, net::Exchange& its_exchange, const http::Request& its_request, Asker asker)
      : worker(its_worker),
        exchange(its_exchange),
        generation(worker.generation),
        id(worker.next_request_id()),
        request(its_request),
        client{exchange.link().client},
        asker_(asker) {}
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  [[nodiscard]] const config::Config& config() const { return generation->config; }
  // Valid until the next wait.
  [[nodiscard]] std::string_view key() const { return key_for(request.target); }
  [[nodiscard]] std::string_view key_for(std::string_view target) const;
  [[nodiscard]] OriginRequest origin_request();
  [[nodiscard]] ManifestSource manifest_source() const {
    return {generation->sites, *site, request.host, request.target};
  }
  // Whether it has anything that may be a credential with a time limit.
  [[nodiscard]] bool may_expire() const;
  [[nodiscard]] std::string_view client_text() const {
    return forwarded_for_.empty() ? exchange.link().client_text : forwarded_for_;
  }
  // For the slots that it has fetched.
  [[nodiscard]] storage::Purpose purpose() const;
  // The server that a forwarded request names.
  [[nodiscard]] config::Origin named_server() const {
    return {{std::string(request.host), keying.named_port}, ""};
  }

  [[nodiscard]] const Asker& asker() const { return asker_; }
  // ICP peers use the viewers' listeners, so they are told apart only once the site's rules have been
  // applied.
  void recognise(Sibling& icp_peer) { asker_ = Asker(icp_peer); }
  // A read by another operator's cache, which must fetch nothing and change nothing.
  [[nodiscard]] bool is_passive() const {
    return asker_.icp_peer() != nullptr || (asker_.sibling() != nullptr && !worker.is_shard());
  }

  // These replace what the connection gave, and keep the new text for as long as the call lives.
  void set_client(const access::Ip& ip) {
    client.ip = ip;
    forwarded_for_ = ip.text();
  }
  void set_host(std::string host) { request.host = host_ = std::move(host); }
  void set_target(std::string target) { request.target = target_ = std::move(target); }
  void set_fields(std::vector<http::Field> fields) { request.fields = fields_ = std::move(fields); }
  void set_cookies(std::string cookies);
  // The field lines that give the client its next token. They go with whatever the response is.
  void set_renewal(std::string lines) { renewal_ = std::move(lines); }

  // Applies the site's rules, appends Via, Cache-Status and Proxy-Status, and records the time to first byte.
  void append_trace(std::string& head, std::string_view proxy_error = {});
  void refuse(const Refusal& refusal, std::string_view field_lines = {});
  // For a response that can't be completed.
  void cut_short(Cause why) { outcome.cause = why; }
  void client_failed(net::Error error) {
    cut_short(error == net::Error::timeout ? Cause::client_timeout : Cause::client_closed);
  }
  void count_sent(Source source, std::size_t bytes);
  // Starts pacing the body, if the site asks for that and a bitrate is known.
  void begin_pacing();
  // The bytes that may be sent now.
  std::size_t allowance() { return pacer ? pacer->allowance(net::now()) : SIZE_MAX; }
  // Until there are some. False if the client has left meanwhile.
  net::Task<bool> keep_pace();

  // Some clients close their sending side and still read, so a close counts as leaving only after a second.
  [[nodiscard]] bool has_client_left() const;
  // Waits for a signal, or until the deadline. False if the client has left meanwhile.
  net::Task<bool> wait_for(net::Signal& signal, Instant deadline = net::kNever);

  Worker& worker;
  net::Exchange& exchange;
  const GenerationPtr generation;
  const std::uint64_t id;

  http::Request request;  // Without its token, and without the fields that its site removes.
  std::string token;
  Client client;
  const Site* site = nullptr;
  Keying keying;
  http::Wants wants;
  bool is_cacheable = true;
  bool avoids_siblings = false;

  LocationPtr location;  // Of the object that it is answered from.
  std::optional<media::Pacer> pacer;
  Outcome outcome;

 private:
  Asker asker_;
  std::string forwarded_for_;  // The client as text, if that isn't the connection's.
  std::string host_;
  std::string target_;
  std::string cookies_;
  std::string renewal_;
  std::vector<http::Field> fields_;
  std::shared_ptr<Standby> standby_;  // Made with the first fetch, if it may expire.
  Instant client_checked_;
};

}  // namespace ringcast
