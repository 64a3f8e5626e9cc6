// Other people's programs: openssl, curl, ffmpeg, jq, nginx, node and wrk.
#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "scenario/harness/process.h"

inline const std::string kDeployFolder = RINGCAST_SOURCE_DIR "/deploy/";
inline const std::string kNodeFolder = RINGCAST_SOURCE_DIR "/tests/node/";

// `arguments` are separated by blanks. The test fails unless the program succeeds.
std::string output_of(const std::string& arguments);
std::string ffmpeg(const std::string& arguments);
// The result on one line, without quotes around a string.
std::string jq(const std::string& json, const std::string& filter);
// With every `from` in it replaced. The test fails if there is none.
std::string replaced(std::string text, const std::string& from, const std::string& to);
// Whether wrk ended well, having made requests of which none failed.
testing::AssertionResult wrk_succeeded(const Finished& wrk);

// It serves the folder. `server` has the directives of its one server, and `http` those before it.
std::unique_ptr<Process> start_nginx(const Scratch& root, const std::string& server,
                                     const std::string& http = "");

// A certificate authority.
class Authority {
 public:
  Authority();

  [[nodiscard]] std::string certificate() const { return scratch_ / "ca.pem"; }
  // Puts a key and a certificate in one file, in one step, and gives its path. `names` is as "DNS:a,IP:b".
  std::string issue(const std::string& file, const std::string& names) const;
  // Asks for https://HOST/TARGET at this loopback port, trusting only this authority.
  [[nodiscard]] Finished curl(std::uint16_t port, const std::string& url, const Words& flags = {}) const;

 private:
  Scratch scratch_;
};
