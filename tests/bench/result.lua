-- The line that wrk.py reads.
return function(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status
  io.write(string.format("RESULT %d %.0f %d %d\n", summary.requests, summary.bytes, failed, latency:percentile(99)))
end
