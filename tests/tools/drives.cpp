// drives MOUNTPOINT BACKING_FOLDER: serves each file of the folder as a drive with a speed and faults of its
// own.
//
// It prints "mounted". Each line of input, `NAME [KEY=NUMBER]...`, changes the Model of that file, which need
// not exist yet. The Nth is answered with "line N: held COUNT", the requests that the drive's stall holds, or
// with "line N: error". When the input ends it answers every request and unmounts.
//
// One thread does it all and never waits for a drive: a request is answered when its timer is due.
#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <deque>
#include <filesystem>
#include <iostream>
#include <map>
#include <sstream>
#include <utility>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

constexpr off_t kPageBytes = 4096;
// FOPEN_PARALLEL_DIRECT_WRITES of Linux 6.2. Without it, each pwrite would wait for the one before.
constexpr std::uint32_t kParallelWrites = 1U << 6;

// Transfers and seeks take turns, reads with writes. Zero is no limit.
struct Model {
  double read_rate = 0;  // Bytes a second.
  double write_rate = 0;
  double latency = 0;  // Seconds for each request, which overlap with other requests'.
  double seek = 0;     // Seconds for each request that doesn't begin where the last ended.
  bool stalled = false;
  bool failing = false;
  bool discards = false;  // What is written beyond the first page is dropped.

  bool set(const std::string& key, double value) {
    const std::map<std::string, double*> numbers{
        {"read_rate", &read_rate}, {"write_rate", &write_rate}, {"latency", &latency}, {"seek", &seek}};
    const std::map<std::string, bool*> flags{
        {"stalled", &stalled}, {"failing", &failing}, {"discards", &discards}};
    if (numbers.contains(key)) *numbers.at(key) = value;
    if (flags.contains(key)) *flags.at(key) = value != 0;
    return value >= 0 && (numbers.contains(key) || flags.contains(key));
  }
};

enum class Operation : std::uint8_t { read, write, sync };

struct Request {
  fuse_req_t handle;
  fuse_ino_t inode;
  Operation operation;
  int file;
  off_t offset = 0;
  std::size_t size = 0;
  std::string unwritten{};  // The bytes of a write that came during a stall.
};

struct Drive {
  std::string name;
  Model model{};
  Clock::time_point busy_until{};
  off_t head = 0;
  std::vector<Request> held{};
};

constexpr fuse_ino_t kFirstInode = FUSE_ROOT_ID + 1;
// The working directory is the backing folder.
std::deque<Drive> drives;
std::multimap<Clock::time_point, Request> timers;

Drive& drive_of(fuse_ino_t inode) { return drives[inode - kFirstInode]; }
const char* path_of(fuse_ino_t inode) { return inode == FUSE_ROOT_ID ? "." : drive_of(inode).name.c_str(); }
int file_of(const fuse_file_info* info) { return static_cast<int>(info->fh); }

fuse_ino_t inode_of(const std::string& name) {
  const auto index = std::ranges::find(drives, name, &Drive::name) - drives.begin();
  if (index == std::ssize(drives)) drives.push_back({name});
  return kFirstInode + index;
}

Clock::duration lasting(double seconds) {
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
}

Clock::time_point book(Drive& drive, const Request& request) {
  const Model& model = drive.model;
  const double rate = request.operation == Operation::read ? model.read_rate : model.write_rate;
  double busy = rate > 0 ? static_cast<double>(request.size) / rate : 0;
  if (request.operation != Operation::sync) {
    if (request.offset != drive.head) busy += model.seek;
    drive.head = request.offset + static_cast<off_t>(request.size);
  }
  drive.busy_until = std::max(drive.busy_until, Clock::now()) + lasting(busy);
  return drive.busy_until + lasting(model.latency);
}

bool store(const Model& model, const Request& request, std::string_view bytes) {
  const off_t end = request.offset + std::ssize(bytes);
  if (model.discards) {
    if (lseek(request.file, 0, SEEK_END) < end && ftruncate(request.file, end) != 0) return false;
    bytes = bytes.substr(0, std::max<off_t>(0, kPageBytes - request.offset));
  }
  return pwrite(request.file, bytes.data(), bytes.size(), request.offset) == std::ssize(bytes);
}

void submit(Request request, std::string_view bytes = {}) {
  Drive& drive = drive_of(request.inode);
  if (drive.model.stalled) {
    request.unwritten = bytes;
    drive.held.push_back(std::move(request));
  } else if (drive.model.failing || (!bytes.empty() && !store(drive.model, request, bytes))) {
    fuse_reply_err(request.handle, EIO);
  } else {
    const Clock::time_point due = book(drive, request);
    timers.emplace(due, std::move(request));
  }
}

void resubmit_held(Drive& drive) {
  for (Request& request : std::exchange(drive.held, {})) {
    const std::string bytes = std::exchange(request.unwritten, {});
    submit(std::move(request), bytes);
  }
}

void finish_first_timer() {
  Request request = std::move(timers.extract(timers.begin()).mapped());
  const Model& model = drive_of(request.inode).model;
  if (model.stalled || model.failing) {
    submit(std::move(request));
  } else if (request.operation == Operation::read) {
    const auto flags = static_cast<fuse_buf_flags>(FUSE_BUF_IS_FD | FUSE_BUF_FD_SEEK);
    fuse_bufvec source{1, 0, 0, {{request.size, flags, nullptr, request.file, request.offset}}};
    fuse_reply_data(request.handle, &source, {});
  } else if (request.operation == Operation::write) {
    fuse_reply_write(request.handle, request.size);
  } else {
    fuse_reply_err(request.handle, 0);
  }
}

// Answers with errno unless `succeeded`.
bool check(fuse_req_t handle, bool succeeded) {
  if (!succeeded) fuse_reply_err(handle, errno);
  return succeeded;
}

void look_up(fuse_req_t handle, fuse_ino_t /*parent*/, const char* name) {
  fuse_entry_param entry{};
  if (!check(handle, stat(name, &entry.attr) == 0)) return;
  entry.ino = entry.attr.st_ino = inode_of(name);
  if (S_ISREG(entry.attr.st_mode)) {
    fuse_reply_entry(handle, &entry);
  } else {
    fuse_reply_err(handle, ENOENT);
  }
}

void describe(fuse_req_t handle, fuse_ino_t inode, fuse_file_info* /*info*/) {
  struct stat status{};
  if (!check(handle, stat(path_of(inode), &status) == 0)) return;
  status.st_ino = inode;
  fuse_reply_attr(handle, &status, 0);
}

void list(fuse_req_t handle, fuse_ino_t /*inode*/, std::size_t size, off_t offset, fuse_file_info* /*info*/) {
  std::string entry(size, '\0');
  off_t next = 0;
  for (const auto& file : std::filesystem::directory_iterator(".")) {
    if (!file.is_regular_file() || next++ < offset) continue;
    const std::string name = file.path().filename();
    struct stat status{};
    status.st_ino = inode_of(name);
    fuse_reply_buf(handle, entry.data(),
                   fuse_add_direntry(handle, entry.data(), size, name.c_str(), &status, next));
    return;
  }
  fuse_reply_buf(handle, nullptr, 0);
}

// The reply is made here because libfuse 3.14 can't ask for parallel writes.
void open_file(fuse_req_t handle, fuse_ino_t inode, fuse_file_info* /*info*/) {
  const int file = open(path_of(inode), O_RDWR | O_CLOEXEC);
  if (!check(handle, file >= 0)) return;
  fuse_open_out reply{};
  reply.fh = file;
  reply.open_flags = FOPEN_DIRECT_IO | kParallelWrites;
  fuse_reply_buf(handle, reinterpret_cast<const char*>(&reply), sizeof reply);
}

// There is no fallocate, which the kernel then refuses with EOPNOTSUPP, so files stay sparse.
fuse_lowlevel_ops operations() {
  fuse_lowlevel_ops all{};
  all.init = [](void*, fuse_conn_info* connection) {
    // The drives share these limits, so one that is stalled must never reach them.
    connection->max_background = connection->congestion_threshold = UINT16_MAX;
    connection->want |= connection->capable & FUSE_CAP_SPLICE_WRITE;
    connection->want &= ~(FUSE_CAP_SPLICE_READ | FUSE_CAP_ATOMIC_O_TRUNC);
  };
  all.lookup = look_up;
  all.getattr = describe;
  all.readdir = list;
  all.open = open_file;
  all.setattr = [](fuse_req_t handle, fuse_ino_t inode, struct stat* wanted, int what, fuse_file_info* info) {
    if (check(handle, (what & FUSE_SET_ATTR_SIZE) == 0 || truncate(path_of(inode), wanted->st_size) == 0))
      describe(handle, inode, info);
  };
  all.mknod = [](fuse_req_t handle, fuse_ino_t parent, const char* name, mode_t mode, dev_t) {
    if (check(handle, mknod(name, S_IFREG | (mode & ACCESSPERMS), 0) == 0)) look_up(handle, parent, name);
  };
  all.unlink = [](fuse_req_t handle, fuse_ino_t, const char* name) {
    fuse_reply_err(handle, unlink(name) == 0 ? 0 : errno);
  };
  all.release = [](fuse_req_t handle, fuse_ino_t, fuse_file_info* info) {
    fuse_reply_err(handle, close(file_of(info)) == 0 ? 0 : errno);
  };
  all.lseek = [](fuse_req_t handle, fuse_ino_t, off_t offset, int whence, fuse_file_info* info) {
    const off_t found = lseek(file_of(info), offset, whence);
    if (check(handle, found >= 0)) fuse_reply_lseek(handle, found);
  };
  all.read = [](fuse_req_t handle, fuse_ino_t inode, std::size_t size, off_t offset, fuse_file_info* info) {
    submit({handle, inode, Operation::read, file_of(info), offset, size});
  };
  all.write = [](fuse_req_t handle, fuse_ino_t inode, const char* bytes, std::size_t size, off_t offset,
                 fuse_file_info* info) {
    submit({handle, inode, Operation::write, file_of(info), offset, size}, {bytes, size});
  };
  all.fsync = [](fuse_req_t handle, fuse_ino_t inode, int, fuse_file_info* info) {
    submit({handle, inode, Operation::sync, file_of(info)});
  };
  return all;
}

std::string obey(std::string line) {
  std::ranges::replace(line, '=', ' ');
  std::istringstream words(line);
  std::string name;
  if (!(words >> name)) return "error";
  Drive& drive = drive_of(inode_of(name));
  Model model = drive.model;
  for (std::string key; words >> key;) {
    double value = 0;
    if (!(words >> value) || !model.set(key, value)) return "error";
  }
  drive.model = model;
  if (!model.stalled) resubmit_held(drive);
  return "held " + std::to_string(drive.held.size());
}

class Input {
 public:
  // False at its end.
  bool obey_lines() {
    std::array<char, 4096> buffer{};
    const ssize_t count = read(STDIN_FILENO, buffer.data(), buffer.size());
    if (count <= 0) return false;
    for (const char c : std::string_view(buffer.data(), count)) {
      if (c == '\n') {
        std::cout << "line " << ++lines_ << ": " << obey(std::exchange(line_, {})) << '\n' << std::flush;
      } else {
        line_ += c;
      }
    }
    return true;
  }

 private:
  std::string line_;
  std::size_t lines_ = 0;
};

timespec until_first_timer() {
  using namespace std::chrono_literals;
  const std::chrono::nanoseconds wait = timers.empty() ? 1s : timers.begin()->first - Clock::now();
  return wait > 0s ? timespec{wait / 1s, (wait % 1s).count()} : timespec{};
}

void serve(fuse_session* session) {
  Input input;
  fuse_buf buffer{};
  std::array<pollfd, 2> sources{{{STDIN_FILENO, POLLIN, 0}, {fuse_session_fd(session), POLLIN, 0}}};
  // A request can be withdrawn between the poll and the read.
  fcntl(sources[1].fd, F_SETFL, O_NONBLOCK);
  while (fuse_session_exited(session) == 0) {
    const timespec wait = until_first_timer();
    if (ppoll(sources.data(), sources.size(), &wait, nullptr) < 0) continue;
    if (sources[0].revents != 0 && !input.obey_lines()) break;
    if (sources[1].revents != 0 && fuse_session_receive_buf(session, &buffer) > 0)
      fuse_session_process_buf(session, &buffer);
    while (!timers.empty() && timers.begin()->first <= Clock::now()) finish_first_timer();
  }
  std::free(buffer.mem);
  for (Drive& drive : drives) {
    drive.model.stalled = false;
    resubmit_held(drive);
  }
  while (!timers.empty()) finish_first_timer();
}

}  // namespace

int main(int argc, char** argv) {
  std::error_code error;
  const std::string mountpoint = argc == 3 ? std::filesystem::canonical(argv[1], error) : "";
  if (mountpoint.empty() || chdir(argv[2]) != 0) {
    std::cerr << "usage: drives MOUNTPOINT BACKING_FOLDER, which must both exist\n";
    return 2;
  }
  prctl(PR_SET_TIMERSLACK, 1);
  // With this, not even SIGKILL leaves a mount behind.
  std::string option = "-oauto_unmount";
  std::array words{argv[0], option.data()};
  fuse_args arguments{words.size(), words.data(), 0};
  const fuse_lowlevel_ops all = operations();
  fuse_session* session = fuse_session_new(&arguments, &all, sizeof all, nullptr);
  fuse_opt_free_args(&arguments);
  if (session == nullptr || fuse_set_signal_handlers(session) != 0 ||
      fuse_session_mount(session, mountpoint.c_str()) != 0)
    return 1;
  std::cout << "mounted\n" << std::flush;
  serve(session);
  fuse_session_unmount(session);
  fuse_remove_signal_handlers(session);
  fuse_session_destroy(session);
}
