#include "core/base/cgroup.h"

#include <gtest/gtest.h>

#include <map>

namespace ringcast {
namespace {

FileText system_with(const std::string& groups, const std::string& mounts,
                     std::map<std::string, std::string> files) {
  files["/proc/self/cgroup"] = groups;
  files["/proc/self/mountinfo"] = "23 1 8:1 / / rw - ext4 /dev/sda1 rw\n" + mounts;
  return [files](const std::string& path) { return files.contains(path) ? files.at(path) : ""; };
}

TEST(Cgroup, Version2TakesTheTightestAncestorAndRoundsTheQuotaUp) {
  const FileText read = system_with("0::/a/b:c/d\n", "30 23 0:26 / /c\\040g rw shared:4 - cgroup2 none rw\n",
                                    {{"/c g/a/cpu.max", "250000 100000\n"},
                                     {"/c g/a/b:c/cpu.max", "400000 50000\n"},
                                     {"/c g/a/b:c/d/cpu.max", "max 100000\n"},
                                     {"/c g/a/memory.max", "max\n"},
                                     {"/c g/a/b:c/memory.max", "8192\n"},
                                     {"/c g/a/b:c/d/memory.max", "4096\n"}});
  EXPECT_EQ(cgroup_cpu_quota(read), 3);
  EXPECT_EQ(cgroup_memory_limit(read), 4096);
}

TEST(Cgroup, Version1HasAHierarchyForEachController) {
  const FileText read = system_with("3:cpuset:/x\n2:cpu,cpuacct:/a\n1:memory:/m\n0::/\n",
                                    "30 23 0:26 / /set rw - cgroup cgroup rw,cpuset\n"
                                    "31 23 0:27 / /cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
                                    "32 23 0:28 / /mem rw - cgroup cgroup rw,memory\n",
                                    {{"/cpu/cpu.cfs_quota_us", "-1\n"},
                                     {"/cpu/cpu.cfs_period_us", "100000\n"},
                                     {"/cpu/a/cpu.cfs_quota_us", "200000\n"},
                                     {"/cpu/a/cpu.cfs_period_us", "100000\n"},
                                     {"/mem/m/memory.limit_in_bytes", "9223372036854771712\n"}});
  EXPECT_EQ(cgroup_cpu_quota(read), 2);
  EXPECT_EQ(cgroup_memory_limit(read), std::nullopt);
}

TEST(Cgroup, AMountCountsOnlyIfItHoldsTheGroup) {
  const auto limit = [](const std::string& group, const std::string& root) {
    return cgroup_memory_limit(
        system_with("1:memory:" + group + "\n", "32 23 0:28 " + root + " /mem rw - cgroup cgroup rw,memory\n",
                    {{"/mem/memory.stat", "rss 1\nhierarchical_memory_limit 8192\ntotal_rss 1\n"},
                     {"/mem/in/memory.limit_in_bytes", "4096\n"}}));
  };
  EXPECT_EQ(limit("/", "/"), 8192);
  EXPECT_EQ(limit("/pod", "/pod"), 8192);
  EXPECT_EQ(limit("/pod/in", "/pod"), 4096);
  EXPECT_EQ(limit("/../in", "/.."), 4096);
  EXPECT_EQ(limit("/pod2", "/pod"), std::nullopt);
  EXPECT_EQ(limit("/../in", "/"), std::nullopt);
  EXPECT_EQ(limit("/", "/../.."), std::nullopt);
}

TEST(Cgroup, WithoutProcThereIsNoLimit) {
  EXPECT_EQ(cgroup_cpu_quota([](const std::string&) { return ""; }), std::nullopt);
}

}  // namespace
}  // namespace ringcast
