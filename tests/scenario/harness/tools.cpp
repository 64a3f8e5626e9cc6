#include "scenario/harness/tools.h"

#include <gtest/gtest.h>

#include <sstream>

namespace {

const std::string kNewKey = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256 ";

}  // namespace

std::string output_of(const std::string& arguments) {
  Words command;
  std::istringstream words(arguments);
  for (std::string word; words >> word;) command.push_back(word);
  const Finished finished = run(command);
  EXPECT_EQ(finished.status, 0) << arguments << "\n" << finished.output;
  return finished.output;
}

std::string ffmpeg(const std::string& arguments) {
  return output_of("ffmpeg -nostdin -v error " + arguments);
}

std::string jq(const std::string& json, const std::string& filter) {
  const Scratch scratch;
  const Finished finished = run({"jq", "-cj", filter, scratch.write("json", json)});
  EXPECT_EQ(finished.status, 0) << finished.output << json;
  return finished.output;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  EXPECT_NE(text.find(from), std::string::npos) << from;
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

testing::AssertionResult wrk_succeeded(const Finished& wrk) {
  const auto has = [&wrk](const char* text) { return wrk.output.find(text) != std::string::npos; };
  if (wrk.status == 0 && has(" requests in ") && !has(" 0 requests in ") && !has("Socket errors") &&
      !has("Non-2xx"))
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << wrk.output;
}

std::unique_ptr<Process> start_nginx(const Scratch& root, const std::string& server,
                                     const std::string& http) {
  std::string config = "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;\n";
  for (const std::string kind : {"client_body", "proxy", "fastcgi", "uwsgi", "scgi"})
    config += kind + "_temp_path spool;\n";
  config += http + " server { root .; " + server + " } }\n";
  auto nginx = std::make_unique<Process>(
      Words{"/usr/sbin/nginx", "-e", "stderr", "-p", root / "", "-c", root.write("nginx.conf", config)});
  EXPECT_TRUE(eventually([&] { return std::filesystem::exists(root / "nginx.pid"); })) << nginx->output();
  return nginx;
}

Authority::Authority() {
  output_of(kNewKey + "-subj /CN=authority -keyout " + scratch_ / "ca.key" + " -out " + certificate());
}

std::string Authority::issue(const std::string& file, const std::string& names) const {
  output_of(kNewKey + "-subj /CN=" + file +
            " -addext basicConstraints=CA:FALSE -addext subjectAltName=" + names + " -CA " + certificate() +
            " -CAkey " + scratch_ / "ca.key" + " -keyout " + scratch_ / "key" + " -out " + scratch_ / "leaf");
  std::filesystem::rename(scratch_.write("both", read_file(scratch_ / "leaf") + read_file(scratch_ / "key")),
                          scratch_ / file);
  return scratch_ / file;
}

Finished Authority::curl(std::uint16_t port, const std::string& url, const Words& flags) const {
  Words command{"curl",          "-sS",         "--noproxy",    "*",
                "--cacert",      certificate(), "--connect-to", "::127.0.0.1:" + std::to_string(port),
                "https://" + url};
  command.insert(command.end(), flags.begin(), flags.end());
  return run(command);
}
