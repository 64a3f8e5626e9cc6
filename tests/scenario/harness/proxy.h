// The real binary, serving on free loopback ports.
#pragma once

#include <gmock/gmock.h>

#include "scenario/harness/origin.h"
#include "scenario/harness/process.h"

using testing::HasSubstr;
using testing::Not;

// When destroyed it is stopped, and the test fails unless it ends cleanly, which it doesn't after a
// sanitizer's report.
class Proxy {
 public:
  explicit Proxy(const Origin& origin, Words flags = {}, const Words& launcher = {});
  // `yaml` is a whole configuration, but for the listeners.
  explicit Proxy(const std::string& yaml, Words flags = {}, const Words& launcher = {});
  ~Proxy();

  // As `kill -9` does.
  void kill();

  [[nodiscard]] Wire connect(int receive_buffer = 0) const { return Wire::connect(port_, receive_buffer); }
  // Sends a request on a new connection, and leaves the response unread.
  [[nodiscard]] Wire ask(const std::string& target, const Headers& headers = {},
                         int receive_buffer = 0) const;
  Message get(const std::string& target, const Headers& headers = {}) const {
    return ask(target, headers).read_response();
  }
  Message get_range(const std::string& target, const std::string& range) const {
    return get(target, {{"Range", "bytes=" + range}});
  }
  // Sends these bytes on a new connection.
  [[nodiscard]] Message raw(const std::string& request) const;
  [[nodiscard]] Message admin(const std::string& target, Headers headers = {},
                              const std::string& method = "GET") const;

  // A command of the binary's, as a client of this proxy's admin listener.
  [[nodiscard]] Finished command(Words arguments) const;
  // Writes the configuration file anew.
  void configure(const std::string& yaml) const { scratch_.write("ringcast.yaml", yaml); }
  [[nodiscard]] Finished reload(const std::string& yaml) const;
  // `series` is a name without "ringcast_", with its label if it has one.
  [[nodiscard]] double metric(const std::string& series) const;
  [[nodiscard]] bool reaches(const std::string& series, double value) const;
  // Whether every drive comes to have loaded its index, or failed.
  [[nodiscard]] bool has_loaded() const;

  [[nodiscard]] std::uint16_t port() const { return port_; }
  // Of the peer listener, or of ICP, by the start of its line in the log.
  [[nodiscard]] std::uint16_t port_on(const std::string& label) const;
  [[nodiscard]] std::string url() const { return "http://127.0.0.1:" + std::to_string(port_); }
  [[nodiscard]] std::string admin_address() const { return "127.0.0.1:" + std::to_string(admin_port_); }
  Process& process() { return *process_; }

 private:
  void start(Words flags, Words command);

  Scratch scratch_;
  std::unique_ptr<Process> process_;
  std::uint16_t port_ = 0;
  std::uint16_t admin_port_ = 0;
  bool was_killed_ = false;
};

// A configuration with one site for this origin. `site_lines` are `key: value` pairs for it, with commas
// between.
std::string one_site(const Origin& origin, const std::string& site_lines = "");

// Whether a response is complete, with this status and body.
testing::AssertionResult delivers(const Message& response, int status, std::string_view body);
