#include "scenario/harness/proxy.h"

#include <csignal>

namespace {

std::uint16_t port_of(const std::string& address) {
  return static_cast<std::uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)));
}

}  // namespace

Proxy::Proxy(const Origin& origin, Words flags, const Words& launcher) {
  flags.insert(flags.end(), {"--origin", origin.url()});
  start(std::move(flags), launcher);
}

Proxy::Proxy(const std::string& yaml, Words flags, const Words& launcher) {
  flags.insert(flags.end(), {"--config", scratch_.write("ringcast.yaml", yaml)});
  start(std::move(flags), launcher);
}

void Proxy::start(Words flags, Words command) {
  for (const std::string flag : {"--listen", "--admin"}) {
    if (std::ranges::count(flags, flag) == 0) flags.insert(flags.end(), {flag, "127.0.0.1:0"});
  }
  if (std::ranges::count(flags, "--threads") == 0) flags.insert(flags.end(), {"--threads", "2"});
  command.insert(command.end(), {ringcast_binary(), "serve"});
  command.insert(command.end(), flags.begin(), flags.end());
  process_ = std::make_unique<Process>(command);
  port_ = port_of(process_->await_line("listening on "));
  admin_port_ = port_of(process_->await_line("admin on "));
  if (std::ranges::count(flags, "--flash") > 0 ||
      read_file(scratch_ / "ringcast.yaml").find("flash") != std::string::npos) {
    EXPECT_TRUE(has_loaded());
  }
}

std::uint16_t Proxy::port_on(const std::string& label) const { return port_of(process_->await_line(label)); }

void Proxy::kill() {
  process_->signal(SIGKILL);
  EXPECT_EQ(process_->wait(), 128 + SIGKILL) << process_->output();
  was_killed_ = true;
}

Proxy::~Proxy() {
  EXPECT_THAT(process_->output(), Not(HasSubstr("Sanitizer")));
  if (was_killed_) return;
  // The second signal skips the drain.
  process_->signal(SIGTERM);
  process_->signal(SIGINT);
  EXPECT_EQ(process_->wait(), 0) << process_->output();
  EXPECT_THAT(process_->output(), Not(HasSubstr("internal error")));
}

Wire Proxy::ask(const std::string& target, const Headers& headers, int receive_buffer) const {
  Wire wire = connect(receive_buffer);
  wire.request(target, headers);
  return wire;
}

Message Proxy::raw(const std::string& request) const {
  Wire wire = connect();
  wire.send(request);
  return wire.read_response();
}

Message Proxy::admin(const std::string& target, Headers headers, const std::string& method) const {
  Wire wire = Wire::connect(admin_port_);
  if (!Message{.headers = headers}.has("Host")) headers.emplace_back("Host", admin_address());
  wire.request(target, headers, method);
  return wire.read_response();
}

Finished Proxy::command(Words arguments) const {
  arguments.insert(arguments.begin() + 1, {"--admin", admin_address()});
  return run_ringcast(arguments);
}

Finished Proxy::reload(const std::string& yaml) const {
  configure(yaml);
  return command({"reload"});
}

double Proxy::metric(const std::string& series) const {
  const std::string text = admin("/metrics").body;
  const std::string start = "\nringcast_" + series + " ";
  const std::size_t at = text.find(start);
  if (at == std::string::npos) throw std::invalid_argument("no such series: " + series);
  return std::stod(text.substr(at + start.size()));
}

bool Proxy::has_loaded() const {
  return eventually([this] {
    return admin("/metrics").body.find("\"loading\"} ") == std::string::npos ||
           metric(R"(flash_devices{state="loading"})") == 0;
  });
}

bool Proxy::reaches(const std::string& series, double value) const {
  return eventually([&] { return metric(series) == value; });
}

std::string one_site(const Origin& origin, const std::string& site_lines) {
  return "sites: [{origins: '" + origin.url() + "', " + site_lines + "}]\n";
}

testing::AssertionResult delivers(const Message& response, int status, std::string_view body) {
  if (response.status == status && response.complete) return same_bytes(response.body, body);
  return testing::AssertionFailure() << "got " << response.body.size()
                                     << (response.complete ? " bytes" : " bytes and a break") << " after:\n"
                                     << response.first_line << "\n"
                                     << header_lines(response.headers);
}
