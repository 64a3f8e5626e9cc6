-- wrk script: wrk ... -- PREFIX TITLES SEGMENTS VIEWERS
-- Viewers take turns, each asking for its next segment, PREFIX/TITLE/NUMBER.ts, and going round its title.
-- With SEGMENTS of 0 the titles are live: all viewers are at the edge, which moves on when each has had it.
local prefix, titles, segments, viewers
local positions, serial = {}, 0

function init(args)
  prefix, titles, segments, viewers = args[1], tonumber(args[2]), tonumber(args[3]), tonumber(args[4])
  math.randomseed(1)
  for viewer = 0, viewers - 1 do
    positions[viewer] = segments > 0 and math.random(0, segments - 1) or os.time() % 100000 * 100
  end
end

function request()
  serial = serial + 1
  local viewer = serial % viewers
  positions[viewer] = segments > 0 and (positions[viewer] + 1) % segments or positions[viewer] + 1
  local path = string.format("%s/title%d/%d.ts", prefix, viewer % titles, positions[viewer])
  return wrk.format("GET", path, { ["CMCD-Session"] = string.format('sid="%d"', viewer) })
end

done = require("result")
