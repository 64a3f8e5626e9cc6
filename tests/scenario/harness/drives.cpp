#include "scenario/harness/drives.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <sstream>

namespace {

// Opened for reading too, so that it doesn't wait for the other end.
int open_new_fifo(const std::string& path) {
  const int fifo = mkfifo(path.c_str(), 0600) == 0 ? open(path.c_str(), O_RDWR | O_CLOEXEC) : -1;
  if (fifo < 0) throw std::runtime_error("cannot make " + path);
  return fifo;
}

}  // namespace

Drives::Drives()
    : input_(open_new_fifo(scratch_ / "input")),
      process_({"sh", "-c", R"(cd "$1" && mkdir mount && exec "$0" mount . <input)",
                std::string(RINGCAST_BUILD_DIR) + "/tests/drives", scratch_ / ""}) {
  if (!eventually([this] { return mounted() || !process_.running(); }))
    throw std::runtime_error("the drives never started:\n" + process_.output());
}

Drives::~Drives() {
  close(input_);
  process_.wait();
}

void Drives::model(int drive, const DriveModel& model) {
  std::ostringstream changes;
  changes << "read_rate=" << model.read_rate << " write_rate=" << model.write_rate
          << " latency=" << model.latency << " seek=" << model.seek << " discards=" << model.discards;
  tell(drive, changes.str());
}

int Drives::tell(int drive, const std::string& changes) {
  dprintf(input_, "%d %s\n", drive, changes.c_str());
  const std::string answer = process_.await_line("line " + std::to_string(++lines_) + ": ");
  if (!answer.starts_with("held ")) throw std::invalid_argument("the drive refused " + changes);
  return std::stoi(answer.substr(answer.find(' ')));
}
