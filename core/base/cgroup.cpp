#include "core/base/cgroup.h"

#include <vector>

#include "core/base/text.h"

namespace ringcast {
namespace {

bool lists_controller(std::string_view list, std::string_view controller) {
  return concat(",", list, ",").find(concat(",", controller, ",")) != std::string::npos;
}

// In mountinfo a blank or a backslash is a backslash and three octal digits.
std::string unescape_mount_path(std::string_view field) {
  std::string path(take_until(field, '\\'));
  while (field.size() >= 3) {
    path += static_cast<char>((field[0] - '0') * 64 + (field[1] - '0') * 8 + (field[2] - '0'));
    field.remove_prefix(3);
    path += take_until(field, '\\');
  }
  return path;
}

// The process's group in a hierarchy of version 1, or with no controller in that of version 2.
std::optional<std::string_view> own_cgroup(std::string_view memberships, std::string_view controller) {
  while (!memberships.empty()) {
    std::string_view line = take_until(memberships, '\n');
    take_until(line, ':');
    if (lists_controller(take_until(line, ':'), controller)) return line;
  }
  return std::nullopt;
}

// A mount shows the groups from its root down. That root and the process's group are both given from the root
// of the cgroup namespace, with `..` for what is outside it.
std::vector<std::string> cgroup_folders(const FileText& read, std::string_view controller) {
  const std::string memberships = read("/proc/self/cgroup");
  const std::string mounts = read("/proc/self/mountinfo");
  std::vector<std::string> folders;
  for (std::string_view lines = mounts; !lines.empty();) {
    std::string_view line = take_until(lines, '\n');
    for (int skipped = 0; skipped < 3; ++skipped) take_until(line, ' ');
    const std::string root = unescape_mount_path(take_until(line, ' '));
    std::string folder = unescape_mount_path(take_until(line, ' '));
    while (!line.empty() && take_until(line, ' ') != "-") {
    }
    const std::string_view type = take_until(line, ' ');
    take_until(line, ' ');
    if (type != "cgroup2" && !(type == "cgroup" && lists_controller(line, controller))) continue;
    const auto group = own_cgroup(memberships, type == "cgroup" ? controller : "");
    const std::string prefix = root == "/" ? root : root + "/";
    const std::string path = concat(group.value_or(""), "/");
    if (!group || !path.starts_with(prefix) || path.starts_with(prefix + "../")) continue;
    folders.push_back(folder);
    for (std::string_view below = std::string_view(path).substr(prefix.size()); below.size() > 1;)
      folders.push_back(folder += concat("/", take_until(below, '/')));
  }
  return folders;
}

// No limit is written as `max`, as -1, or as a vast number.
std::optional<std::uint64_t> take_limit(std::string_view& text) {
  std::string_view word = take_until(text, ' ');
  const auto number = parse_digits(take_until(word, '\n'));
  return number == kLargestNumber ? std::nullopt : number;
}

void tighten(std::optional<std::uint64_t>& limit, std::optional<std::uint64_t> other) {
  if (other && (!limit || *other < *limit)) limit = other;
}

}  // namespace

std::optional<std::uint64_t> cgroup_cpu_quota(const FileText& read) {
  std::optional<std::uint64_t> processors;
  for (const std::string& folder : cgroup_folders(read, "cpu")) {
    std::string text = read(folder + "/cpu.max");
    if (text.empty())
      text = concat(read(folder + "/cpu.cfs_quota_us"), " ", read(folder + "/cpu.cfs_period_us"));
    std::string_view words = text;
    const std::uint64_t quota = take_limit(words).value_or(0);
    const std::uint64_t period = take_limit(words).value_or(0);
    if (quota > 0 && period > 0) tighten(processors, (quota + period - 1) / period);
  }
  return processors;
}

std::optional<std::uint64_t> cgroup_memory_limit(const FileText& read) {
  // Version 1 gives this for the group and all its ancestors, even those that a container doesn't mount.
  constexpr std::string_view kInherited = "hierarchical_memory_limit ";
  std::optional<std::uint64_t> bytes;
  for (const std::string& folder : cgroup_folders(read, "memory")) {
    const std::string statistics = read(folder + "/memory.stat");
    const std::size_t at = statistics.find(kInherited);
    const std::string inherited = at == std::string::npos ? "" : statistics.substr(at + kInherited.size());
    for (const std::string& text :
         {read(folder + "/memory.max"), read(folder + "/memory.limit_in_bytes"), inherited}) {
      std::string_view words = text;
      tighten(bytes, take_limit(words));
    }
  }
  return bytes;
}

}  // namespace ringcast
