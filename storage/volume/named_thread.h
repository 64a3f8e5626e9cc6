#pragma once

#include <pthread.h>

#include <thread>

namespace ringcast::storage {

// Linux takes a name of up to 15 characters.
template <typename Work>
std::jthread named_thread(const char* name, Work work) {
  std::jthread thread(std::move(work));
  pthread_setname_np(thread.native_handle(), name);
  return thread;
}

}  // namespace ringcast::storage
