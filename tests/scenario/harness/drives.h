// Files that behave as drives of a given speed, and that stall or fail when told. See tools/drives.cpp.
#pragma once

#include "scenario/harness/process.h"

// Transfers and seeks take turns, reads with writes. Zero is no limit.
struct DriveModel {
  double read_rate = 0;  // Bytes a second.
  double write_rate = 0;
  double latency = 0;     // Seconds for each request, which overlap with other requests'.
  double seek = 0;        // Seconds for each request that doesn't begin where the last ended.
  bool discards = false;  // What is written beyond the first page is dropped.
};

// A drive's file is made by whoever first opens it. No folder can be made beside it.
class Drives {
 public:
  Drives();
  Drives(const Drives&) = delete;
  Drives& operator=(const Drives&) = delete;
  ~Drives();

  // A test begins with `if (!drives.mounted()) GTEST_SKIP() << drives.problem();`.
  [[nodiscard]] bool mounted() const { return process_.output().find("mounted\n") != std::string::npos; }
  [[nodiscard]] std::string problem() const { return "FUSE can't be mounted here: " + process_.output(); }

  [[nodiscard]] std::string path(int drive) const { return scratch_ / ("mount/" + std::to_string(drive)); }
  // The same bytes, without the model.
  [[nodiscard]] std::string backing_path(int drive) const { return scratch_ / std::to_string(drive); }

  void model(int drive, const DriveModel& model);
  // A process can't end while a request of its is held, so release the drive before stopping it.
  void stall(int drive) { tell(drive, "stalled=1"); }
  void fail(int drive) { tell(drive, "failing=1"); }
  // Ends a stall or a failure.
  void release(int drive) { tell(drive, "stalled=0 failing=0"); }
  // The requests that its stall holds.
  int held(int drive) { return tell(drive, ""); }

 private:
  int tell(int drive, const std::string& changes);

  Scratch scratch_;
  int input_;
  Process process_;
  int lines_ = 0;
};
