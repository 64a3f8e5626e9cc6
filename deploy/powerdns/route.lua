-- Chooses the nearest site that has room for a viewer. PowerDNS reads this file for each query.
-- luacheck: read globals netmask ifurlextup

-- Each site's name, and the admin listeners of its nodes.
local sites = {
  north = { name = "north.cdn.isp.example.", nodes = { "10.0.1.11:9180", "10.0.1.12:9180" } },
  south = { name = "south.cdn.isp.example.", nodes = { "10.0.2.11:9180" } },
}

-- The first row that holds the subscriber counts. Its sites are in order, the nearest first.
local subscribers = {
  { prefixes = { "100.64.0.0/16", "2001:db8:100::/40" }, sites = { sites.north, sites.south } },
  { prefixes = { "100.65.0.0/16", "2001:db8:200::/40" }, sites = { sites.south, sites.north } },
}

-- PowerDNS checks in the background, and answers only with addresses. Of these two, which are mere
-- markers, it gives one while the check passes and both while it fails.
local function has_room(node)
  local url = "http://" .. node .. "/capacity"
  local markers = { { ["0.0.0.1"] = url, ["0.0.0.2"] = url } }
  return #ifurlextup(markers, { selector = "random", backupSelector = "all" }) == 1
end

-- Every node is asked after, since PowerDNS checks only those, and a spare site must be known beforehand.
local function nearest_with_room(candidates)
  local nearest
  for _, site in ipairs(candidates) do
    for _, node in ipairs(site.nodes) do
      if has_room(node) and not nearest then
        nearest = site.name
      end
    end
  end
  return nearest
end

return function(fallback)
  for _, row in ipairs(subscribers) do
    if netmask(row.prefixes) then
      return nearest_with_room(row.sites) or fallback
    end
  end
  return fallback
end
