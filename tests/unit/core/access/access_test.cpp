#include "core/access/client_address.h"
#include "core/access/tokens.h"
#include "core/base/text.h"
#include "core/media/pacer.h"
#include "property.h"

namespace ringcast::access {
namespace {

using namespace std::string_literals;

bool holds(std::string_view network, std::string_view ip) {
  return Network::parse(network).value_or(Network{}).contains(Ip::parse(ip).value_or(Ip{}));
}

TEST(Networks, HoldOnlyTheirOwnFamilyAndPrefix) {
  EXPECT_TRUE(holds("100.64.0.9/10", "100.127.255.255"));
  EXPECT_FALSE(holds("100.64.0.0/10", "100.128.0.0"));
  EXPECT_TRUE(holds("0.0.0.0/0", "::ffff:1.2.3.4"));
  EXPECT_FALSE(holds("0.0.0.0/0", "2001:db8::1"));
  EXPECT_FALSE(holds("::/0", "1.2.3.4"));
  EXPECT_TRUE(holds("[2001:db8::1]", "2001:DB8:0::1"));
  for (const std::string_view text :
       {"", "1.2.3", "1.2.3.4/33", "1.2.3.4/", "::/129", "a.example", "1.2.3.4/-1"})
    EXPECT_FALSE(Network::parse(text)) << text;
}

TEST(ProxyProtocol, EveryBeginningOfAHeaderAsksForMoreAndAWrongOneIsRefused) {
  const std::string binary = "\r\n\r\n\0\r\nQUIT\n"s;
  for (const std::string& header : {"PROXY TCP4 192.0.2.7 192.0.2.1 1 2\r\n"s, "PROXY UNKNOWN x\r\n"s,
                                    binary + "\x21\x21\0\x24"s + std::string(36, '\1')}) {
    for (std::size_t size = 0; size < header.size(); ++size)
      EXPECT_EQ(parse_proxy_header(header.substr(0, size)).state, ProxyHeader::State::need_more);
    EXPECT_EQ(parse_proxy_header(header + "GET").size, header.size());
  }
  for (const std::string& header : {"PROXY TCP4 ::1 ::1 1 2\r\n"s, "PROXY TCP4 1.2.3.4 1.2.3.4 1 65536\r\n"s,
                                    "PROXY \r\n"s, "PROXY " + std::string(101, 'x'), binary + "\x31\x11\0\0"s,
                                    binary + "\x21\x11\0\4abcd"s, binary + "\x21\x11\xff\xff"s})
    EXPECT_EQ(parse_proxy_header(header).state, ProxyHeader::State::malformed) << header;
}

TEST(Tokens, LeaveTheRestOfTheTargetAsItWas) {
  for (const auto& [target, rest] :
       std::vector<std::pair<std::string, std::string>>{{"/a?t=X", "/a"},
                                                        {"/a?t=X&b=1", "/a?b=1"},
                                                        {"/a?b&t=X&tt=1", "/a?b&tt=1"},
                                                        {"/a;t=X/b;c?d", "/a/b;c?d"},
                                                        {"/a;u=1;t=X;v/b?t=Y", "/a;u=1;v/b"}}) {
    const Unsigned taken = take_token(target, "t");
    EXPECT_EQ(std::pair(taken.target, taken.token), std::pair(rest, "X"s));
  }
}

TEST(Tokens, AnHmacTokenWithAnyOneCharacterChangedAllowsNothing) {
  const Keys keys = parse_secrets("a secret of some length");
  const std::string token = "1-2000-3-" + to_hex(hmac_sha256(keys.front().secret, "2000:/a/"));
  const auto allows = [&](const std::string& text, double time) {
    return verify_hmac_token(text, keys, "/a/1.ts").objection_to({.target = "/a/1.ts", .time = time}).empty();
  };
  EXPECT_TRUE(allows(token, 1999.9));
  EXPECT_FALSE(allows(token, 2000));
  for (std::size_t at = 0; at < token.size(); ++at) {
    std::string changed = token;
    changed[at] = changed[at] == '4' ? '5' : '4';
    EXPECT_FALSE(allows(changed, 0)) << changed;
  }
}

TEST(Keys, ABadFileIsRefusedWithItsCauseAndWithoutItsSecrets) {
  for (const auto& [file, cause] : std::vector<std::pair<std::string, std::string>>{
           {"[", "not a JSON object"},
           {R"({"keys": 1})", "list called"},
           {R"({"keys": [{"kty": "RSA"}]})", "no key for"},
           {R"({"kty": "oct", "kid": "one", "k": "c2hvcnQ"})", "'one' needs a `k`"},
           {concat(R"({"kty": "EC", "crv": "P-256", "x": ")", std::string(43, 'B'), R"(", "y": ")",
                   std::string(43, 'B'), "\"}"),
            "P-256"}}) {
    try {
      parse_key_sets(file, "");
      ADD_FAILURE() << file;
    } catch (const std::invalid_argument& error) {
      EXPECT_NE(std::string(error.what()).find(cause), std::string::npos) << error.what();
      EXPECT_EQ(std::string(error.what()).find("c2hvcnQ"), std::string::npos);
    }
  }
}

TEST(Pacer, KeepsToItsRateAfterTheBurstAndSavesLittleWhileStalled) {
  Instant now;
  media::Pacer pacer(1e6, 500'000, now);
  std::size_t sent = 0;
  for (; now < Instant() + std::chrono::seconds(10); now = pacer.ready_at()) {
    const std::size_t bytes = pacer.allowance(now);
    ASSERT_GT(bytes, 0);
    pacer.count(bytes);
    sent += bytes;
  }
  EXPECT_NEAR(static_cast<double>(sent), 10.5e6, 50'000);
  EXPECT_LE(pacer.allowance(now + std::chrono::hours(1)), 100'000);
}

}  // namespace
}  // namespace ringcast::access
