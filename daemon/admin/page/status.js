// Draws /status once a second. Names are other people's text, so nothing here is ever parsed as markup.
const POLL_MS = 1000;
const HISTORY_SECONDS = 300;
const SOURCES = {
  ram: "RAM",
  fill: "shared fetch",
  flash: "flash",
  sibling: "siblings",
  read_ahead: "origin, read ahead",
  origin: "origin",
};
const TIERS = { r: "ram", f: "flash", ".": "none" };
const MOST_COLUMNS_APART = 240;

const byId = (id) => document.getElementById(id);
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const percent = (ratio) => `${(100 * ratio).toFixed(1)}%`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function html(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function svg(tag, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function scaled(value, base, units) {
  const power = Math.min(Math.floor(Math.log(Math.max(value, 1)) / Math.log(base)), units.length - 1);
  return `${Number((value / base ** power).toPrecision(3))} ${units[power]}`;
}
const bytes = (count) => scaled(count, 1024, ["B", "KiB", "MiB", "GiB", "TiB", "PiB"]);
const bitRate = (rate) => scaled(rate, 1000, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"]);

function duration(seconds) {
  const [size, unit] = [
    [86400, "days"],
    [3600, "h"],
    [60, "min"],
  ].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.round(seconds / size)} ${unit}`;
}

function drawHeader(status) {
  document.title = `Ringcast: ${status.name}`;
  byId("about").textContent = [
    status.name,
    `version ${status.version}`,
    `policy ${status.policy}`,
    `up ${duration(status.uptime_seconds)}`,
  ].join("  ·  ");
  const notices = [
    ["flash", status.notice],
    [
      "origin",
      status.reload_failing && "The last reload failed, so the old settings are in force. The log says why.",
    ],
    [
      "origin",
      status.flash?.failed_devices &&
        `${counted(status.flash.failed_devices, "flash device")} out of service.`,
    ],
    [
      "read_ahead",
      status.needs_restart.length && `Waiting for a restart: ${status.needs_restart.join(", ")}.`,
    ],
  ];
  byId("notices").replaceChildren(
    ...notices.filter(([, text]) => text).map(([colour, text]) => html("li", colour, text)),
  );
}

function drawSaved(status) {
  const ratio = status.transit_saved_ratio;
  const sent = sum(Object.values(status.sent_bytes));
  const arc = (colour, share) =>
    svg("circle", { class: colour, cx: 60, cy: 60, r: 54, pathLength: 1, "stroke-dasharray": `${share} 1` });
  byId("dial").replaceChildren(arc("none", 1), arc("ram", Math.max(ratio ?? 0, 0)));
  byId("saved").textContent = ratio === null ? "–" : percent(ratio);
  byId("totals").textContent = `${bytes(sent)} sent\n${bytes(status.origin_bytes)} from origins`;
}

// Each point is the mean of a few polls, since players fetch in bursts.
function ratesOf(history) {
  return history.slice(1).map((sample, index) => {
    const earlier = history[Math.max(0, index - 2)];
    const rateOf = (source) =>
      (8 * (sample.sent[source] - earlier.sent[source])) / (sample.time - earlier.time);
    return { time: sample.time, rates: Object.keys(SOURCES).map(rateOf) };
  });
}

function drawChart(history) {
  const points = ratesOf(history);
  if (points.length < 2) return;
  const span = points.at(-1).time - points[0].time;
  const peak = 1.15 * Math.max(1000, ...points.map((point) => sum(point.rates)));
  const step = 10 ** Math.floor(Math.log10(peak)) / 2;
  const top = Math.ceil(peak / step) * step;
  const edge = (layers) =>
    points.map(
      ({ time, rates }) =>
        `${(1000 * (time - points[0].time)) / span},${100 - (100 * sum(rates.slice(0, layers))) / top}`,
    );
  const areas = Object.keys(SOURCES).map((source, layer) =>
    svg("path", { class: source, d: `M${[...edge(layer + 1), ...edge(layer).reverse()].join("L")}z` }),
  );
  byId("chart").replaceChildren(...areas);
  byId("scale").textContent = bitRate(top);
  byId("span").textContent = `The last ${duration(span)}. Shares are since the start.`;
  byId("rate").textContent = `${bitRate(sum(points.at(-1).rates))} now`;
}

function drawShares(sent) {
  const total = sum(Object.values(sent));
  const shown = Object.entries(SOURCES).filter(([source]) => sent[source] > 0);
  byId("sources").replaceChildren(
    ...shown.map(([source, name]) =>
      html("li", "", html("i", source), name, html("b", "", percent(sent[source] / total))),
    ),
  );
}

function gauge(name, colour, ratio, text) {
  const level = html("div", colour);
  level.style.width = percent(ratio);
  return html("div", "", html("h2", "", name, html("span", "", text)), html("div", "bar", level));
}

function tierGauge(name, colour, tier) {
  if (!tier?.capacity_bytes) return gauge(name, colour, 0, "none");
  return gauge(
    name,
    colour,
    tier.used_bytes / tier.capacity_bytes,
    `${bytes(tier.used_bytes)} of ${bytes(tier.capacity_bytes)}`,
  );
}

function drawGauges(status) {
  const hits = status.requests.hit / Math.max(sum(Object.values(status.requests)), 1);
  const figure = (count, label) =>
    html(
      "div",
      "",
      html("strong", "", count.toLocaleString("en", { notation: "compact" })),
      html("span", "small", label),
    );
  byId("gauges").replaceChildren(
    html(
      "div",
      "count",
      figure(status.viewers, "viewers"),
      figure(status.connections, "connections"),
      figure(status.objects, "objects"),
    ),
    tierGauge("RAM", "ram", status.ram),
    tierGauge("Flash", "flash", status.flash),
    gauge("Hits", "fill", hits, `${percent(hits)} of requests`),
  );
}

function laneOf(timeline, lane, index) {
  const columns = lane.tiers.length;
  const at = (column) => `${(100 * column) / columns}%`;
  const upright = (className, column, y1, y2) =>
    svg("line", { class: className, x1: at(column), x2: at(column), y1, y2 });
  const picture = svg("svg", {
    role: "img",
    "aria-label": `Positions ${timeline.first} to ${timeline.last}`,
  });
  for (const { 0: run, index: column } of lane.tiers.matchAll(/(.)\1*/g)) {
    picture.append(
      svg("rect", { class: TIERS[run[0]], x: at(column), width: at(run.length), y: 17, height: 13 }),
    );
  }
  for (let column = 1; column < columns && columns <= MOST_COLUMNS_APART; ++column)
    picture.append(upright("gap", column, 17, 30));
  for (const run of timeline.link_runs.filter((each) => each.lane === index)) {
    picture.append(
      svg("line", { class: "link", x1: at(run.first + 0.5), x2: at(run.last + 0.5), y1: 9, y2: 9 }),
    );
  }
  for (const { column, playing } of timeline.viewers.filter((each) => each.lane === index)) {
    if (playing) picture.append(upright("", column + 0.5, 9, 17));
    picture.append(
      svg("circle", { class: playing ? "" : "paused", cx: at(column + 0.5), cy: 9, r: playing ? 4.5 : 2.5 }),
    );
  }
  return html(
    "div",
    "lane",
    html(
      "span",
      "small",
      lane.bits_per_second
        ? bitRate(lane.bits_per_second)
        : counted(timeline.last - timeline.first + 1, "slot"),
    ),
    picture,
  );
}

// What follows the host stands out.
function titleOf({ name, viewers, timelines }) {
  const path = Math.max(name.indexOf("/"), 0);
  const label = Object.assign(html("bdi", "", name.slice(0, path), html("b", "", name.slice(path))), {
    title: name,
  });
  const lanes = timelines.flatMap((timeline) =>
    timeline.lanes.map((lane, index) => laneOf(timeline, lane, index)),
  );
  return html(
    "article",
    "",
    html("h3", "", label, html("span", "small", counted(viewers, "viewer"))),
    ...lanes,
  );
}

// Titles keep their places for as long as they are shown, so that the eye can follow one.
let order = [];
function drawTitles(titles) {
  const byName = new Map(titles.map((title) => [title.name, title]));
  order = [...new Set([...order, ...byName.keys()])].filter((name) => byName.has(name));
  const empty = html(
    "article",
    "small",
    "No title is in RAM yet. Play a video through this cache, and it appears here.",
  );
  byId("titles").replaceChildren(
    ...(order.length ? order.map((name) => titleOf(byName.get(name))) : [empty]),
  );
}

function drawSiblings({ siblings, peer_mode: mode }) {
  const rowOf = ({ address, up, received_bytes: received, sent_bytes: sent }) =>
    html(
      "tr",
      "",
      html("td", "", address),
      html("td", up ? "ram" : "origin", up ? "up" : "down"),
      html("td", "", bytes(received)),
      html("td", "", bytes(sent)),
    );
  byId("siblings").hidden = siblings.length === 0;
  byId("mode").textContent = mode;
  document.querySelector("#siblings tbody").replaceChildren(...siblings.map(rowOf));
}

function showState(colour, text, isStale) {
  Object.assign(byId("state"), { className: colour, textContent: text });
  document.querySelector("main").classList.toggle("stale", isStale);
}

let samples = [];
function draw(status) {
  const time = status.uptime_seconds;
  // A sample from later than now is of the process before a restart.
  samples = samples.some((each) => each.time >= time)
    ? []
    : samples.filter((each) => each.time > time - HISTORY_SECONDS);
  samples.push({ time, sent: status.sent_bytes });
  drawHeader(status);
  drawSaved(status);
  drawChart(samples);
  drawShares(status.sent_bytes);
  drawGauges(status);
  drawTitles(status.titles);
  drawSiblings(status);
  showState(status.draining ? "read_ahead" : "ram", status.draining ? "Draining" : "Live", false);
}

async function poll() {
  await fetch("status", { signal: AbortSignal.timeout(30 * POLL_MS) })
    .then((response) => response.json())
    .then(draw, () => showState("origin", "The cache does not answer", true));
  setTimeout(poll, POLL_MS);
}

poll();
