#include "daemon/demo/clip.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#include "core/base/text.h"
#include "daemon/demo/scratch_folder.h"

namespace ringcast {
namespace {

namespace fs = std::filesystem;

// `arguments` are separated by blanks.
void run_ffmpeg(const std::string& folder, std::string_view arguments) {
  std::vector<std::string> words{"ffmpeg", "-nostdin", "-loglevel", "error"};
  while (!arguments.empty()) words.emplace_back(take_until(arguments, ' '));
  std::vector<char*> argv(words.size() + 1);
  std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  pid_t child = 0;
  const int error = posix_spawnp(&child, "ffmpeg", &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw std::system_error(error, std::generic_category(), "the demo needs ffmpeg, which cannot be run");
  int status = 0;
  if (waitpid(child, &status, 0) != child || status != 0)
    throw std::runtime_error("ffmpeg could not make the demo's clip");
}

}  // namespace

Files make_clip() {
  const ScratchFolder folder;
  run_ffmpeg(folder.path(),
             "-f lavfi -i testsrc2=size=640x360:rate=25 -f lavfi -i sine=frequency=220:beep_factor=4 -t 30 "
             "-c:v libx264 -preset ultrafast -b:v 1500k -g 50 -pix_fmt yuv420p -c:a aac -movflags +faststart "
             "clip.mp4");
  run_ffmpeg(folder.path(), "-i clip.mp4 -c copy -f hls -hls_time 2 -hls_playlist_type vod clip.m3u8");
  run_ffmpeg(folder.path(), "-i clip.mp4 -c copy -f dash -seg_duration 2 clip.mpd");
  Files files;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder.path())) {
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    files["/" + entry.path().filename().string()] = std::move(bytes).str();
  }
  return files;
}

}  // namespace ringcast
