-- wrk script: wrk ... -- PREFIX COUNT SEED [QUERY]
-- Asks for PREFIX0 to PREFIX(COUNT-1) at random.
local requests = {}

function init(args)
  math.randomseed(tonumber(args[3]))
  for i = 1, tonumber(args[2]) do
    requests[i] = wrk.format("GET", args[1] .. (i - 1) .. (args[4] or ""), { Host = "bench" })
  end
end

function request()
  return requests[math.random(#requests)]
end

done = require("result")
