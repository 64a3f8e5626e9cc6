-- wrk script: wrk ... -- PREFIX COUNT [RANGE_BYTES FILE_BYTES]
-- Asks for PREFIX0 to PREFIX(COUNT-1) in turn, or for a new URL each time if COUNT is 0.
-- With RANGE_BYTES, asks for ranges of that size at random offsets.
local requests, serial, prefix = {}, 0, nil
local threads = 0

function setup(thread)
  thread:set("turn", threads)
  threads = threads + 1
end

function init(args)
  prefix = args[1]
  local count, range, size = tonumber(args[2]), tonumber(args[3]), tonumber(args[4])
  math.randomseed(1)
  serial = turn * math.floor(count / 2) -- A second thread keeps half a lap from the first.
  for i = 1, range and 4096 or count do
    local headers = {}
    if range then
      local first = math.random(0, size - range)
      headers["Range"] = string.format("bytes=%d-%d", first, first + range - 1)
    end
    requests[i] = wrk.format("GET", prefix .. (i % count), headers)
  end
end

function request()
  serial = serial + 1
  if #requests == 0 then
    return wrk.format("GET", prefix .. serial)
  end
  return requests[serial % #requests + 1]
end

done = require("result")
