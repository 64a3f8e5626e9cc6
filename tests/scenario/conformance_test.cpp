// The npm package http-cache-tests, against the proxy with `--origin` alone.
#include <sstream>

#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

TEST(Conformance, PassesTheHttpCachingSuiteButForWhatTheManualExplains) {
  Process origin({"node", kNodeFolder + "suite_origin.mjs"});
  const Proxy proxy("", {"--origin", origin.await_line("origin at ")});
  std::istringstream lines(output_of("node --no-warnings " + kNodeFolder + "run_suite.mjs " + proxy.url()));
  const std::string manual = read_file(RINGCAST_SOURCE_DIR "/docs/conformance.md");
  std::map<std::string, double> passed;
  std::map<std::string, double> all;
  for (std::string verdict, kind, name, why; lines >> verdict >> kind >> name && std::getline(lines, why);) {
    ++all[kind];
    if (verdict == "pass") ++passed[kind];
    EXPECT_TRUE(verdict == "pass" || kind == "check" || manual.find("`" + name + "`") != std::string::npos)
        << kind << " " << name << why;
  }
  for (const auto& [kind, count] : all) std::cout << kind << ": " << passed[kind] << " of " << count << "\n";
  // The manual says why: no cache can pass four, and nine tests of Age are older than RFC 9111.
  const double unpassable = 4 + 9;
  EXPECT_GE(passed["required"] / (all["required"] - unpassable), 0.95);
  EXPECT_GE(passed["optimal"] / all["optimal"], 0.85);
}

}  // namespace
