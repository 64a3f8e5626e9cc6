#include "daemon/viewers/admission_gate.h"

#include "net/io/loop.h"

namespace ringcast {

AdmissionGate::AdmissionGate(const config::Config& config, storage::RamStore& ram)
    : ram_(ram),
      idle_seconds_(config.admission.idle_seconds),
      admission_(config.admission, policy::ring_budget(config.ram) / ring::Admission::kBytesPerViewer) {}

void AdmissionGate::set_limits(const ring::AdmissionLimits& limits) {
  const std::lock_guard lock(mutex_);
  idle_seconds_ = limits.idle_seconds;
  admission_.set_limits(limits, storage::seconds_now());
}

bool AdmissionGate::admit(Passes& passes, const Applicant& applicant, Instant now) {
  Pass& pass = passes[applicant.viewer % passes.size()];
  if (pass.viewer == applicant.viewer && now < pass.until) return true;
  const std::lock_guard lock(mutex_);
  if (!admission_.admit(to_seconds(now.time_since_epoch()), applicant.viewer, applicant.bits_per_second))
    return false;
  // Players leave CMCD off some requests, such as those for keys.
  admission_.vouch_for(applicant.address);
  pass = {applicant.viewer, now + Duration(static_cast<Duration::rep>(1000 * idle_seconds_ / 3))};
  return true;
}

bool AdmissionGate::has_room() {
  const std::lock_guard lock(mutex_);
  return admission_.has_room(to_seconds(net::now().time_since_epoch()));
}

void AdmissionGate::count_traffic(std::uint64_t sent_bytes, std::uint64_t origin_bytes) {
  const std::lock_guard lock(mutex_);
  admission_.count_traffic(to_seconds(net::now().time_since_epoch()), sent_bytes - sent_bytes_,
                           origin_bytes - origin_bytes_);
  sent_bytes_ = sent_bytes;
  origin_bytes_ = origin_bytes;
  const auto bytes = static_cast<std::int64_t>(admission_.heap_bytes());
  ram_.charge_rings(bytes - std::exchange(charged_bytes_, bytes));
}

void AdmissionGate::report(Snapshot& snapshot) {
  const std::lock_guard lock(mutex_);
  snapshot.admitted_viewers = admission_.admitted();
  snapshot.refused_viewers = admission_.refused();
  snapshot.playing_viewers = admission_.playing();
}

}  // namespace ringcast
