#include "daemon/flow/worker.h"

namespace ringcast {

// The count of users is this loop's own, so that hits on other cores don't contend for it.
void Worker::adopt(const GenerationPtr& next) {
  generation = GenerationPtr(std::make_shared<GenerationPtr>(next), next.get());
}

void Worker::flush_access_log() {
  access_log.write(access_lines);
  access_lines.clear();
}

}  // namespace ringcast
