#include "net/upstream/service_lookup.h"

#include <arpa/nameser.h>
#include <netdb.h>
#include <resolv.h>

#include <array>
#include <cstring>
#include <functional>

namespace ringcast::net {
namespace {

constexpr std::size_t kSrvPortAt = 4;  // After the priority and the weight (RFC 2782).
constexpr std::size_t kSrvTargetAt = 6;

class DnsClient {
 public:
  explicit DnsClient(const std::optional<Address>& nameserver) : has_own_server_(nameserver) {
    res_ninit(&state_);
    state_.retrans = 1;
    state_.retry = 2;
    if (!nameserver) return;
    state_.nscount = 1;
    std::memcpy(&state_.nsaddr_list[0], nameserver->data(), sizeof(sockaddr_in));
  }
  DnsClient(const DnsClient&) = delete;
  DnsClient& operator=(const DnsClient&) = delete;
  ~DnsClient() { res_nclose(&state_); }

  void add_addresses(const std::string& name, std::uint16_t port) {
    if (!has_own_server_) {
      const Lookup lookup = look_up(name, port);
      found.addresses.insert(found.addresses.end(), lookup.addresses.begin(), lookup.addresses.end());
      if (!lookup.error.empty()) found.error = lookup.error;
      found.may_pass = found.may_pass || lookup.may_pass;
      return;
    }
    for (const ns_type type : {ns_t_a, ns_t_aaaa}) {
      each_record(name, type, [&](const ns_msg& /*message*/, const ns_rr& record) {
        if (type == ns_t_a && record.rdlength == sizeof(in_addr)) {
          sockaddr_in v4{AF_INET, htons(port), {}, {}};
          std::memcpy(&v4.sin_addr, record.rdata, record.rdlength);
          std::memcpy(found.addresses.emplace_back().data(), &v4, sizeof v4);
        } else if (type == ns_t_aaaa && record.rdlength == sizeof(in6_addr)) {
          sockaddr_in6 v6{AF_INET6, htons(port), 0, {}, 0};
          std::memcpy(&v6.sin6_addr, record.rdata, record.rdlength);
          std::memcpy(found.addresses.emplace_back().data(), &v6, sizeof v6);
        }
      });
    }
  }

  void add_targets(const std::string& name) {
    each_record(name, ns_t_srv, [this](const ns_msg& message, const ns_rr& record) {
      std::array<char, NS_MAXDNAME> target{};
      if (record.rdlength <= kSrvTargetAt ||
          dn_expand(ns_msg_base(message), ns_msg_end(message), record.rdata + kSrvTargetAt, target.data(),
                    target.size()) < 0) {
        return;
      }
      if (target[0] != '\0')
        add_addresses(target.data(), static_cast<std::uint16_t>(ns_get16(record.rdata + kSrvPortAt)));
    });
  }

  Lookup found;

 private:
  void each_record(const std::string& name, ns_type type,
                   const std::function<void(const ns_msg&, const ns_rr&)>& visit) {
    std::vector<unsigned char> answer(NS_MAXMSG);
    const int length = res_nsearch(&state_, name.c_str(), ns_c_in, type, answer.data(), NS_MAXMSG);
    ns_msg message{};
    if (length < 0 || ns_initparse(answer.data(), std::min(length, NS_MAXMSG), &message) != 0) {
      if (length >= 0 || (state_.res_h_errno != HOST_NOT_FOUND && state_.res_h_errno != NO_DATA)) {
        found.error = "the name server gave no usable answer";
        found.may_pass = true;
      }
      return;
    }
    for (int i = 0; i < ns_msg_count(message, ns_s_an); ++i) {
      ns_rr record{};
      if (ns_parserr(&message, ns_s_an, i, &record) == 0 && record.type == type) visit(message, record);
    }
  }

  const bool has_own_server_;
  struct __res_state state_{};
};

}  // namespace

Lookup look_up_service(const std::string& name, std::uint16_t port,
                       const std::optional<Address>& nameserver) {
  DnsClient client(nameserver);
  port == 0 ? client.add_targets(name) : client.add_addresses(name, port);
  if (!client.found.addresses.empty() && !client.found.may_pass) client.found.error.clear();
  return client.found;
}

}  // namespace ringcast::net
