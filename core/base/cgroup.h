// The limits that Linux's control groups, of version 1 or 2, set on this process.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace ringcast {

// Gives the text of the file at a path, or none if it can't be read.
using FileText = std::function<std::string(const std::string& path)>;

// Each is the tightest of the process's group and the ancestors that are mounted, or nothing for no limit.
// The quota is in processors, rounded up.
std::optional<std::uint64_t> cgroup_cpu_quota(const FileText& read);
std::optional<std::uint64_t> cgroup_memory_limit(const FileText& read);

}  // namespace ringcast
