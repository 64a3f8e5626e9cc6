// Fitting the processors, memory and pipes that the process is allowed.
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <fstream>
#include <map>
#include <set>

#include "scenario/harness/proxy.h"

namespace {

namespace fs = std::filesystem;

// A control group below this process's own, and one within it in which commands run.
class ControlGroup {
 public:
  explicit ControlGroup(const std::string& controller) {
    std::istringstream lines(read_file("/proc/self/cgroup"));
    for (std::string line; outer_.empty() && std::getline(lines, line);) {
      const std::string list = line.substr(line.find(':') + 1, line.find(":/") - line.find(':') - 1);
      is_v2_ = list.empty();
      if (!is_v2_ && ("," + list + ",").find("," + controller + ",") == std::string::npos) continue;
      outer_ = "/sys/fs/cgroup/" + list + line.substr(line.find(":/") + 1) + "/ringcast-test-" +
               std::to_string(getpid());
      mount_ = is_v2_ ? "-t cgroup2" : "-t cgroup -o " + list;
    }
    std::error_code ignored;
    if (fs::exists(outer_.parent_path() / "cgroup.procs")) fs::create_directories(outer_ / "inner", ignored);
  }
  ControlGroup(const ControlGroup&) = delete;
  ControlGroup& operator=(const ControlGroup&) = delete;
  ~ControlGroup() {
    rmdir((outer_ / "inner").c_str());
    rmdir(outer_.c_str());
  }

  // These limit the outer group. False if that isn't allowed.
  [[nodiscard]] bool limit_cpu(int percent) const {
    return set(is_v2_ ? "cpu.max" : "cpu.cfs_quota_us", percent * 1000);
  }
  [[nodiscard]] bool limit_memory(int mib) const {
    return set(is_v2_ ? "memory.max" : "memory.limit_in_bytes", mib << 20);
  }

  [[nodiscard]] Words launcher() const { return entering(outer_ / "inner"); }
  // As in a container: the outer group is the root of a namespace, and is mounted as such.
  [[nodiscard]] Words container() const {
    Words words = entering(outer_);
    words.insert(words.end(), {"unshare", "--cgroup", "--mount", "sh", "-c",
                               "mount " + mount_ + R"( none "$0" && exec "$@")", mountpoint_ / ""});
    return words;
  }

 private:
  static Words entering(const fs::path& group) {
    return {"sh", "-c", R"(echo $$ >"$0" && exec "$@")", group / "cgroup.procs"};
  }
  [[nodiscard]] bool set(const std::string& file, int value) const {
    return fs::exists(outer_ / "inner") && std::ofstream(outer_ / file) << value << std::flush;
  }

  fs::path outer_;
  bool is_v2_ = false;
  std::string mount_;
  Scratch mountpoint_;
};

class Machine : public testing::Test {
 protected:
  Machine() {
    cpu_set_t mask;
    sched_getaffinity(0, sizeof mask, &mask);
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      if (CPU_ISSET(cpu, &mask)) cpus_.push_back(std::to_string(cpu));
    }
  }

  static Finished launch(Words launcher, const Words& arguments) {
    launcher.push_back(ringcast_binary());
    launcher.insert(launcher.end(), arguments.begin(), arguments.end());
    return run(launcher);
  }
  [[nodiscard]] Finished refusal(const Words& launcher, const std::string& flag,
                                 const std::string& value) const {
    return launch(launcher, {"serve", "--origin", origin_.url(), "--listen", "127.0.0.1:0", "--admin",
                             "127.0.0.1:0", flag, value});
  }
  [[nodiscard]] std::string start_log(const Words& flags, const Words& launcher = {}) const {
    return Proxy(origin_, flags, launcher).process().output();
  }
  static fs::path proc(Proxy& proxy) { return "/proc/" + std::to_string(proxy.process().pid()); }

  // The processors that each loop may use.
  static Words loop_cpus(Proxy& proxy) {
    std::map<std::string, std::string> by_name;
    for (const auto& thread : fs::directory_iterator(proc(proxy) / "task")) {
      const std::string name = read_file(thread.path() / "comm");
      if (!name.starts_with("loop-")) continue;
      const std::string status = read_file(thread.path() / "status");
      std::string label;
      std::istringstream(status.substr(status.find("Cpus_allowed_list:"))) >> label >> by_name[name];
    }
    Words cpus;
    for (const auto& [name, list] : by_name) cpus.push_back(list);
    return cpus;
  }

  static std::multiset<int> pipe_sizes(Proxy& proxy) {
    std::set<std::string> seen;
    std::multiset<int> sizes;
    for (const auto& file : fs::directory_iterator(proc(proxy) / "fd")) {
      std::error_code closed;
      const std::string target = fs::read_symlink(file, closed);
      if (!target.starts_with("pipe:") || !seen.insert(target).second) continue;
      const int pipe = open(file.path().c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
      sizes.insert(fcntl(pipe, F_GETPIPE_SZ));
      close(pipe);
    }
    return sizes;
  }

  Origin origin_;
  Words cpus_;
};

TEST_F(Machine, ThreadsFollowTheCpuQuotaOfAnAncestor) {
  const ControlGroup group("cpu");
  if (cpus_.size() < 2 || !group.limit_cpu(90)) GTEST_SKIP() << "a CPU quota can't be shown here";
  EXPECT_THAT(start_log({"--threads", "0"}, group.launcher()), HasSubstr(": 1 threads"));
  EXPECT_THAT(start_log({"--threads", "3"}, group.launcher()), HasSubstr(": 3 threads"));
  if (!group.limit_cpu(110)) GTEST_SKIP() << "this process's own quota is too small";
  EXPECT_THAT(start_log({"--threads", "0"}, group.launcher()), HasSubstr(": 2 threads"));
}

TEST_F(Machine, TheQuotaIsFoundInsideACgroupNamespace) {
  const ControlGroup group("cpu");
  if (cpus_.size() < 2 || !group.limit_cpu(90) || launch(group.container(), {"--version"}).status != 0)
    GTEST_SKIP() << "cgroup namespaces are not allowed here";
  EXPECT_THAT(start_log({"--threads", "0"}, group.container()), HasSubstr(": 1 threads"));
}

TEST_F(Machine, RamThatTheMemoryCgroupCannotHoldIsRefused) {
  const ControlGroup group("memory");
  if (!group.limit_memory(384)) GTEST_SKIP() << "memory cgroups can't be made here";
  const Finished refused = refusal(group.launcher(), "--ram", "300MiB");
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.output,
              testing::ContainsRegex("300MiB needs 394MiB.* limit is 384MiB.* lower ram to 290MiB"));
  EXPECT_THAT(start_log({"--ram", "290MiB"}, group.launcher()), HasSubstr("290MiB of RAM"));
}

TEST_F(Machine, LoopsArePinnedInTurn) {
  if (cpus_.size() < 2) GTEST_SKIP() << "there is only one processor";
  Proxy listed(origin_, {"--threads", "3", "--cpus", cpus_[1] + "," + cpus_[0]});
  EXPECT_TRUE(eventually([&] { return loop_cpus(listed) == Words{cpus_[1], cpus_[0], cpus_[1]}; }));
  Proxy automatic(origin_, {"--threads", "2", "--cpus", "auto"});
  EXPECT_TRUE(eventually([&] { return loop_cpus(automatic) == Words{cpus_[0], cpus_[1]}; }));
  EXPECT_THAT(start_log({"--threads", "0", "--cpus", cpus_[1]}), HasSubstr(": 1 threads"));
}

TEST_F(Machine, ProcessorsThatCannotBeHadAreRefused) {
  const Finished outside = refusal({"taskset", "-c", cpus_[0]}, "--cpus", "8190-8191");
  EXPECT_EQ(outside.status, 2);
  EXPECT_THAT(outside.output, HasSubstr("8190 is not among those that this process may use, " + cpus_[0]));
  for (const std::string list : {"", "1-0", "0,", "0-", "-1", "0-1-2", "0,0", "8192", "all"})
    EXPECT_EQ(refusal({}, "--cpus", list).status, 2) << list;
}

TEST_F(Machine, EveryLoopGetsAPipeWithinTheUsersQuota) {
  // One that nothing else runs as, so that it has all of its quota.
  const std::string user = std::to_string(3'000'000 + getpid());
  const Words as_user{"setpriv", "--reuid", user, "--regid", user, "--clear-groups", "--pdeathsig", "keep"};
  if (launch(as_user, {"--version"}).status != 0) GTEST_SKIP() << "the binary can't be run as another user";
  const auto quota_mib = std::stoul(read_file("/proc/sys/fs/pipe-user-pages-soft")) * getpagesize() >> 20;
  if (quota_mib < 8 || quota_mib > 250) GTEST_SKIP() << "fs.pipe-user-pages-soft is out of this test's reach";

  EXPECT_THAT(start_log({"--threads", "2"}, as_user), Not(HasSubstr("pipe")));
  Proxy proxy(origin_, {"--threads", std::to_string(quota_mib + 1)}, as_user);
  EXPECT_THAT(proxy.process().output(),
              testing::ContainsRegex("pipes of only 512KiB.*fs.pipe-user-pages-soft"));
  EXPECT_EQ(pipe_sizes(proxy).count(512 << 10), quota_mib + 1);
  const Asset asset = origin_.put("/a", {3 << 20});
  for (int turn = 0; turn < 3; ++turn) EXPECT_TRUE(delivers(proxy.get("/a"), 200, asset.bytes()));
}

}  // namespace
