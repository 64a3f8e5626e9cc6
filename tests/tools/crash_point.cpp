// A library to preload. It kills its process, as `kill -9` does, just before the process's CRASH_POINTth call
// that makes, writes, syncs, renames or removes a file.
#include <dlfcn.h>
#include <sys/types.h>

#include <atomic>
#include <cstdlib>

// The headers that declare the calls below are left out, since their attributes would have to match.
extern "C" int raise(int signal);

namespace {

constexpr int kKill = 9;
constexpr int kLastStandardStream = 2;

template <typename Result, typename... Arguments>
Result pass_on(const char* name, bool counts, Arguments... arguments) {
  static std::atomic<long> calls = 0;
  const char* point = std::getenv("CRASH_POINT");
  if (counts && point != nullptr && ++calls == std::strtol(point, nullptr, 10))
    static_cast<void>(raise(kKill));
  return reinterpret_cast<Result (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" {
ssize_t write(int fd, const void* bytes, size_t size) {
  return pass_on<ssize_t>("write", fd > kLastStandardStream, fd, bytes, size);
}
int fsync(int fd) { return pass_on<int>("fsync", true, fd); }
int fdatasync(int fd) { return pass_on<int>("fdatasync", true, fd); }
int mkdir(const char* path, mode_t mode) { return pass_on<int>("mkdir", true, path, mode); }
int rename(const char* from, const char* to) { return pass_on<int>("rename", true, from, to); }
int unlink(const char* path) { return pass_on<int>("unlink", true, path); }
int remove(const char* path) { return pass_on<int>("remove", true, path); }
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
