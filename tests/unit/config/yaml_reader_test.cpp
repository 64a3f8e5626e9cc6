#include "config/yaml_reader.h"

#include <gmock/gmock.h>

#include "config/settings.h"
#include "core/base/units.h"

namespace ringcast::config {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

const std::string kSite = "sites:\n  - origins: http://a\n";

std::string problems_in(const std::string& text) {
  auto config = defaults<Config>();
  std::string all;
  for (const Problem& problem : read_yaml(text, "f", config)) all += problem.text() + "\n";
  return all;
}

Config config_from(const std::string& text) {
  EXPECT_EQ(problems_in(text), "");
  auto config = defaults<Config>();
  read_yaml(text, "f", config);
  return config;
}

TEST(Yaml, ValuesReplaceTheDefaults) {
  const Config config = config_from(
      "listen: [':80', '[::]:81']\ntimeouts: {idle: 2m}\nsites:\n"
      "  - origins: http://A.test:81/x/\n    hosts: V.Test.\n    key: {keep_query: []}\n");
  EXPECT_EQ(config.listen, (std::vector<HostPort>{{"0.0.0.0", 80}, {"[::]", 81}}));
  EXPECT_EQ(config.idle_timeout, 2min);
  EXPECT_EQ(config.ram, kGiB);
  const Site& site = config.sites.at(0);
  EXPECT_EQ(site.name + site.origins.at(0).authority() + site.origins.at(0).path_prefix + site.hosts.at(0),
            "v.testa.test:81/xv.test");
  EXPECT_TRUE(site.key.keep.empty());
}

TEST(Yaml, AFileReadsTheSameHoweverItWasSaved) {
  const std::string clean = "slot_size: 2MiB\n" + kSite;
  std::string utf16 = "\xFF\xFE";
  for (const char c : clean) utf16 += {c, '\0'};
  for (const std::string& text :
       {clean, "\xEF\xBB\xBF" + clean, utf16, "---\n\t\n# title\n" + clean + "...\n",
        std::string("Slot-Size: 2 mib\r\nSITES:\r  - origins: http://a")}) {
    const Config config = config_from(text);
    EXPECT_EQ(config.slot_size, 2 * kMiB);
    EXPECT_EQ(config.sites.size(), 1);
  }
}

TEST(Yaml, MergedKeysYieldToWrittenOnes) {
  const Config config = config_from(
      "sites:\n  - &a {hosts: a, origins: 'http://o', timeouts: {connect: 9s}}\n  - {<<: *a, hosts: b}\n");
  EXPECT_EQ(config.sites.at(1).hosts, std::vector<std::string>{"b"});
  EXPECT_EQ(config.sites.at(1).connect_timeout, 9s);
}

TEST(Yaml, EachMistakeIsNamed) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"timeouts:\n  idel: 1s", "f:2: timeouts.idel: unknown key; did you mean 'timeouts.idle'?"},
      {"timeout:\n  idle: 1s", "f:1: timeout: unknown key; did you mean 'timeouts'?"},
      {"drain: 1s", "did you mean 'timeouts.drain'?"},
      {"origins: http://a", "it belongs in an item of 'sites'"},
      {kSite + "    ram: 1GB", "f:3: sites[0].ram: unknown key; it belongs at the top level"},
      {"zzzzzz: 1", "f:1: zzzzzz: unknown key\n"},
      {"ram: 1GB\nram: 2GB", "f:2: ram: was already set on line 1"},
      {"ram: 1KB", "'1KB' is outside the range 1MiB to 16TiB"},
      {"ram:", "f:1: ram: has no value"},
      {"ram: [1GB]", "expects one value, not a list"},
      {"ram: {a: b}", "expects size"},
      {"slot_size: 1MB", "is not a power of two"},
      {"timeouts: 5s", "f:1: timeouts: expects indented"},
      {"timeouts: {idle: 5}", "is not a duration"},
      {"listen:\n  - :80\n  - nowhere", "f:3: listen: 'nowhere' is not host:port"},
      {"listen: []", "needs at least one address"},
      {"name: \"a\\r\\nb\"", "'a\\x0d\\x0ab' is not a name"},
      {kSite + "    hosts: a:80", "is not a host without a port"},
      {kSite + "  - origins: http://b", "f:3: sites[1]: '*/' is already served by sites[0]"},
      {kSite + "    lifetimes: [{paths: '*.ts'}]",
       "sites[0].lifetimes[0]: needs either `default` or `force`"},
      {kSite + "    origin_host: client\n    key: {host: false}", "hosts would get each other's objects"},
      {kSite + "    hosts: *.a.test", "needs quotes"},
      {"sites:\n\t- origins: http://a", "f:2: is indented with a tab"},
      {"ram: 1GB\n---\nram: 2GB", "f:3: a second YAML document"},
      {"- a", "f:1: expects `key: value` lines"},
      {"ram: " + std::string(5000, '['), "not valid YAML"},
      {"&a {<<: *a}", "nested more than"}};
  for (const auto& [text, message] : cases)
    EXPECT_THAT(problems_in(text), HasSubstr(message)) << text.substr(0, 80);
}

TEST(Yaml, AFileOfCountlessEmptyValuesIsRefusedBeforeItIsParsed) {
  EXPECT_THAT(problems_in("x: [" + std::string(200'000, ',') + "]"),
              HasSubstr("more than 200000 lines, commas and brackets"));
}

TEST(Yaml, AliasesCannotMakeTheWorkUnbounded) {
  std::string rules;
  std::string paths;
  for (int i = 0; i < 999; ++i) {
    rules += ", *r";
    paths += ", /a";
  }
  EXPECT_THAT(problems_in(kSite + "    lifetimes: [&r {force: 1s, paths: [/a" + paths + "]}" + rules + "]"),
              HasSubstr("more than 500000 values"));
}

}  // namespace
}  // namespace ringcast::config
