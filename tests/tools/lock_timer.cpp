// LD_PRELOAD this to learn for how long each pthread mutex, and each rwlock's write lock, is held.
//
// Time is the holder's CPU time, so being preempted doesn't count, and nor does waiting for a condition. The
// figures go to the file that LOCK_TIMER_FILE names, which bench/locks.py reads and resets meanwhile.
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <span>
#include <tuple>

namespace {

using Word = std::atomic<std::uint64_t>;
constexpr auto kRelaxed = std::memory_order_relaxed;

constexpr std::size_t kWays = 8;
constexpr std::uint64_t kHoldsPerSample = 64;
constexpr std::uint64_t kEpochMask = 0xFFFF;

struct alignas(64) Row {
  Word tag;  // A hash of the next two, above the epoch. A row of another epoch is free.
  Word lock;
  Word caller;
  Word holds;
  Word held_ns;
  Word longest_ns;
  Word nested;  // Holds of other locks within these. Timing them has lengthened these.
};

// bench/locks.py has the same layout.
struct Report {
  Word epoch;  // Adding one resets everything.
  Word pid;
  Word untimed;         // Holds by a thread that had too many locks at once.
  Word samples;         // Of the cost of timing. The next two are sums over these.
  Word empty_hold_ns;   // What a hold of no length is measured as.
  Word nested_hold_ns;  // What timing a hold adds to one around it.
  // A std::mutex ends without a call, so rows are never given back. A new one replaces the least held of its
  // set, which lets a busy lock outlast any number of short-lived ones.
  std::array<Row, 1 << 17> by_lock;
  // The same holds with the lock left out, so that those that were replaced still count somewhere.
  std::array<Row, 1 << 14> by_caller;
};
static_assert(sizeof(Report) == 64 * (1 + (1 << 17) + (1 << 14)));

struct Hold {
  const void* lock;
  const void* caller;
  std::uint64_t ns;     // When it began, and once it has ended its length.
  std::uint64_t holds;  // The thread's count when it began, and once it has ended those within it.
  std::uint64_t recursions;
};

struct Holder {
  std::array<Hold, 320> open;
  std::size_t count;
  std::uint64_t holds;
  std::uint64_t next_sample;

  Hold* find(const void* lock) {
    const auto end = open.begin() + count;
    const auto found = std::ranges::find(open.begin(), end, lock, &Hold::lock);
    return found == end ? nullptr : &*found;
  }
};

Report* report = nullptr;
[[gnu::tls_model("initial-exec")]] thread_local Holder holder;

std::uint64_t cpu_ns() {
  timespec time{};
  std::ignore = clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

// It takes no lock, which a preempted thread could keep. So a hold that is added to a row as that is replaced
// may be lost, or go to the new one; and a key may get two rows, which the reader adds up.
void add(std::span<Row> table, std::uint64_t lock, const Hold& hold) {
  const auto caller = reinterpret_cast<std::uint64_t>(hold.caller);
  std::uint64_t hash = (lock * 0x9E3779B97F4A7C15) ^ caller;
  hash = (hash ^ (hash >> 32)) * 0xD6E8FEB86659FD93;
  const std::uint64_t epoch = report->epoch.load(kRelaxed) & kEpochMask;
  const std::uint64_t tag = (hash & ~kEpochMask) | epoch;
  const auto set = table.subspan((hash >> 40) % (table.size() / kWays) * kWays, kWays);
  auto row = std::ranges::find(set, tag, [](const Row& each) { return each.tag.load(kRelaxed); });
  if (row == set.end()) {
    row = std::ranges::min_element(set, {}, [epoch](const Row& each) {
      return (each.tag.load(kRelaxed) & kEpochMask) == epoch ? each.held_ns.load(kRelaxed) + 1 : 0;
    });
    for (Word* figure : {&row->holds, &row->held_ns, &row->longest_ns, &row->nested})
      figure->store(0, kRelaxed);
    row->lock.store(lock, kRelaxed);
    row->caller.store(caller, kRelaxed);
    row->tag.store(tag, std::memory_order_release);
  }
  row->holds.fetch_add(1, kRelaxed);
  row->held_ns.fetch_add(hold.ns, kRelaxed);
  row->nested.fetch_add(hold.holds, kRelaxed);
  std::uint64_t longest = row->longest_ns.load(kRelaxed);
  while (longest < hold.ns && !row->longest_ns.compare_exchange_weak(longest, hold.ns, kRelaxed)) {
  }
}

void record(const std::optional<Hold>& hold) {
  if (!hold) return;
  add(report->by_lock, reinterpret_cast<std::uint64_t>(hold->lock), *hold);
  add(report->by_caller, 0, *hold);
}

void begin_hold(const void* lock, const void* caller) {
  if (report == nullptr) return;
  if (Hold* outer = holder.find(lock)) {
    ++outer->recursions;
  } else if (holder.count == holder.open.size()) {
    report->untimed.fetch_add(1, kRelaxed);
  } else {
    Hold& hold = holder.open[holder.count++];
    hold = {lock, caller, 0, ++holder.holds, 0};
    hold.ns = cpu_ns();
  }
}

std::optional<Hold> end_hold(const void* lock) {
  Hold* open = holder.find(lock);
  if (open == nullptr || open->recursions-- > 0) return std::nullopt;
  const Hold ended{lock, open->caller, cpu_ns() - open->ns, holder.holds - open->holds, 0};
  *open = holder.open[--holder.count];
  return ended;
}

// The clock's cost varies with the machine's load, so it is sampled all along. The sample's row has no
// caller.
void sample_cost() {
  if (report == nullptr || holder.count > 0 || holder.holds < holder.next_sample) return;
  holder.next_sample = holder.holds + kHoldsPerSample;
  const std::uint64_t start = cpu_ns();
  begin_hold(report, nullptr);
  const std::optional<Hold> empty = end_hold(report);
  record(empty);
  const std::uint64_t whole = cpu_ns() - start;
  if (!empty) return;
  report->samples.fetch_add(1, kRelaxed);
  report->empty_hold_ns.fetch_add(empty->ns, kRelaxed);
  report->nested_hold_ns.fetch_add(whole - empty->ns, kRelaxed);
}

// The C library's function. On x86-64 those of conditions have an older version too, with another layout.
template <auto& Ours>
auto* real(const char* name) {
  static void* const found = [name] {
    void* const versioned = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
    return versioned != nullptr ? versioned : dlsym(RTLD_NEXT, name);
  }();
  return reinterpret_cast<decltype(&Ours)>(found);
}

// These three are inlined so that the return address is in the program.
template <auto& Ours>
[[gnu::always_inline]] inline int timed_lock(const char* name, auto* lock, auto... rest) {
  const int error = real<Ours>(name)(lock, rest...);
  if (error == 0 || error == EOWNERDEAD) begin_hold(lock, __builtin_return_address(0));
  return error;
}

template <auto& Ours>
[[gnu::always_inline]] inline int timed_wait(const char* name, auto* condition, auto* lock, auto... rest) {
  const std::optional<Hold> hold = end_hold(lock);
  record(hold);
  const int error = real<Ours>(name)(condition, lock, rest...);
  // The wait itself is called from the C++ library, which would name nothing.
  begin_hold(lock, hold ? hold->caller : __builtin_return_address(0));
  return error;
}

template <auto& Ours>
[[gnu::always_inline]] inline int timed_unlock(const char* name, auto* lock) {
  const std::optional<Hold> hold = end_hold(lock);
  const int error = real<Ours>(name)(lock);
  record(hold);
  sample_cost();
  return error;
}

[[gnu::constructor]] void attach() {
  const char* path = std::getenv("LOCK_TIMER_FILE");
  if (path == nullptr) return;
  const int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  void* pages = MAP_FAILED;
  if (file >= 0 && ftruncate(file, sizeof(Report)) == 0)
    pages = mmap(nullptr, sizeof(Report), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);
  if (pages == MAP_FAILED) {
    std::perror(path);
    _exit(1);
  }
  close(file);
  report = static_cast<Report*>(pages);
  ++report->epoch;
  report->pid = getpid();
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
int pthread_mutex_lock(pthread_mutex_t* lock) noexcept {
  return timed_lock<pthread_mutex_lock>(__func__, lock);
}
int pthread_mutex_trylock(pthread_mutex_t* lock) noexcept {
  return timed_lock<pthread_mutex_trylock>(__func__, lock);
}
int pthread_mutex_timedlock(pthread_mutex_t* lock, const timespec* until) noexcept {
  return timed_lock<pthread_mutex_timedlock>(__func__, lock, until);
}
int pthread_mutex_clocklock(pthread_mutex_t* lock, clockid_t clock, const timespec* until) noexcept {
  return timed_lock<pthread_mutex_clocklock>(__func__, lock, clock, until);
}
int pthread_mutex_unlock(pthread_mutex_t* lock) noexcept {
  return timed_unlock<pthread_mutex_unlock>(__func__, lock);
}

int pthread_rwlock_wrlock(pthread_rwlock_t* lock) noexcept {
  return timed_lock<pthread_rwlock_wrlock>(__func__, lock);
}
int pthread_rwlock_trywrlock(pthread_rwlock_t* lock) noexcept {
  return timed_lock<pthread_rwlock_trywrlock>(__func__, lock);
}
int pthread_rwlock_unlock(pthread_rwlock_t* lock) noexcept {
  return timed_unlock<pthread_rwlock_unlock>(__func__, lock);
}

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* lock) {
  return timed_wait<pthread_cond_wait>(__func__, condition, lock);
}
int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* lock, const timespec* until) {
  return timed_wait<pthread_cond_timedwait>(__func__, condition, lock, until);
}
int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* lock, clockid_t clock,
                           const timespec* until) {
  return timed_wait<pthread_cond_clockwait>(__func__, condition, lock, clock, until);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
