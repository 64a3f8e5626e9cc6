// How the viewers of each workload choose a title and move through it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace ringcast::sim {

inline constexpr double kUnused = -1;

// All are doubles so that one table can describe them. Times are seconds.
struct Parameters {
  double titles = kUnused;
  double viewers = kUnused;
  double arrival_gap = kUnused;
  double duration = kUnused;
  double skew = kUnused;
  double plateau = kUnused;
  double segments = kUnused;
  double segment_size = kUnused;
  double segment_length = kUnused;
  double release_gap = kUnused;
  double release_share = kUnused;
  double leave_share = kUnused;
  double repeat_gap = kUnused;
  double repeat_share = kUnused;
  double sequel_share = kUnused;
};

struct Viewer {
  double time = 0;  // Of its next request.
  std::uint64_t number = 0;
  std::uint64_t playback = 0;  // How many titles it has gone on from.
  std::uint64_t title = 0;
  std::uint64_t position = 0;
  std::uint64_t end = 0;                // The title's length.
  std::uint64_t patience = UINT64_MAX;  // The requests that it will still make.
  std::uint32_t buffered = 0;
  std::uint16_t rendition = 0;
  std::uint16_t usual_rendition = 0;
};

class Audience {
 public:
  virtual ~Audience() = default;

  virtual double next_arrival_gap(double now) = 0;
  // Chooses what a viewer, who has only a time and a number so far, will watch.
  virtual void begin(Viewer& viewer) = 0;
  // Appends "url,offset,length,size", and moves the viewer on to its next request.
  virtual void request(Viewer& viewer, std::string& out) = 0;
};

std::unique_ptr<Audience> steady_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> download_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> evening_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> clip_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> range_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> hashed_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> scrub_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> live_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> binge_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> flip_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> mixed_audience(const Parameters& parameters, std::uint64_t seed);
std::unique_ptr<Audience> week_audience(const Parameters& parameters, std::uint64_t seed);

}  // namespace ringcast::sim
