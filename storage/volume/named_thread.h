#pragma once

#include <pthread.h>

#include <thread>

namespace ringcast::storage {

// Linux takes a name of up to 15 characters. The thread has a full share of the processor, but waking it
// doesn't interrupt an event loop: on a busy core it finds several calls waiting, and saves as many switches.
template <typename Work>
std::jthread named_thread(const char* name, Work work) {
  std::jthread thread(std::move(work));
  pthread_setname_np(thread.native_handle(), name);
  const sched_param no_priority{};
  pthread_setschedparam(thread.native_handle(), SCHED_BATCH, &no_priority);
  return thread;
}

}  // namespace ringcast::storage
