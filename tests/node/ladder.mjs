// In a browser: plays streams from start to end, one after another, and posts how that went. The page's query
// gives a stream for each way of sending CMCD: `off`, `query` and `header`.
// Each begins with the lowest rendition and changes once, at a fixed segment, so that plays can be compared.
const BUFFER_SECONDS = 8;
const SWITCH_AFTER_SECONDS = 14.5;

function attachHls(video, source, cmcd, fail) {
  const player = new Hls({
    autoStartLoad: false,
    startLevel: 0,
    maxBufferLength: BUFFER_SECONDS,
    maxMaxBufferLength: BUFFER_SECONDS,
    cmcd: cmcd === "off" ? undefined : { useHeaders: cmcd === "header" },
  });
  player.on(Hls.Events.MANIFEST_PARSED, () => {
    player.loadLevel = 0;
    player.startLoad();
  });
  player.on(Hls.Events.FRAG_LOADED, (_, { frag }) => {
    if (frag.type === "main" && frag.end > SWITCH_AFTER_SECONDS) player.loadLevel = 1;
  });
  // A stall is the player's word for a machine that is busy.
  player.on(Hls.Events.ERROR, (_, error) => {
    if (error.fatal || !/Stalled|Nudge|SeekOverHole/.test(error.details)) fail(error.details);
  });
  player.loadSource(source);
  player.attachMedia(video);
  return player;
}

function attachDash(video, source, cmcd, fail) {
  const player = dashjs.MediaPlayer().create();
  player.updateSettings({
    streaming: {
      abr: { initialBitrate: { video: 1 }, rules: { abandonRequestsRule: { active: false } } },
      buffer: {
        bufferTimeDefault: BUFFER_SECONDS,
        bufferTimeAtTopQuality: BUFFER_SECONDS,
        fastSwitchEnabled: false,
      },
      cmcd: cmcd === "off" ? { enabled: false } : { enabled: true, mode: cmcd },
    },
  });
  let rendition = 0;
  player.on(dashjs.MediaPlayer.events.FRAGMENT_LOADING_COMPLETED, ({ request }) => {
    if (request.mediaType === "video" && request.startTime + request.duration > SWITCH_AFTER_SECONDS)
      rendition = 1;
  });
  // A rule that outranks the player's own. After a switch by hand, it may ask for two segments at once.
  const getSwitchRequest = (context) => {
    const type = context.getMediaType();
    const representation = player.getRepresentationsByType(type)[type === "video" ? rendition : 0];
    return { representation, priority: 1, reason: {} };
  };
  const rule = { getSwitchRequest, getClassName: () => "Scripted" };
  player.addABRCustomRule("qualitySwitchRules", "Scripted", () => ({ create: () => rule }));
  player.on(dashjs.MediaPlayer.events.ERROR, (event) => fail(JSON.stringify(event.error)));
  player.initialize(video, source, false);
  return player;
}

async function play(source, cmcd) {
  const video = document.body.appendChild(Object.assign(document.createElement("video"), { muted: true }));
  const heights = new Set();
  let player;
  await new Promise((resolve, fail) => {
    video.onerror = () => fail(video.error.message);
    video.onresize = () => heights.add(video.videoHeight);
    // dash.js may see the end first and pause there, and then `ended` never fires.
    video.onended = video.onpause = () => video.currentTime > video.duration - 0.5 && resolve();
    setTimeout(() => fail(`stuck at ${video.currentTime} s of ${video.duration}`), 60_000);
    video.oncanplay = () => {
      video.playbackRate = 16;
      video.play();
    };
    player = (source.endsWith(".m3u8") ? attachHls : attachDash)(video, source, cmcd, fail);
  });
  const outcome = `played ${[...heights].map((height) => `${height}p`).join(" then ")}`;
  player.destroy();
  video.remove();
  return outcome;
}

let outcomes = "";
for (const [cmcd, source] of new URLSearchParams(location.search))
  outcomes += `${cmcd}: ${await play(source, cmcd).catch((why) => `failed: ${why}`)}\n`;
await fetch("/outcome", { method: "POST", body: outcomes });
