// Holds the page's state, keeps it in step with the service, and redraws.

import { Directions } from "./directions.js";
import { byId, setText } from "./dom.js";
import { FLOOR_MESSAGES, drawFloor } from "./floor.js";
import {
  showFacts,
  showFirstSteps,
  showLevels,
  showSound,
  showSources,
  showState,
  showStreams,
  showWarnings,
  stateOf,
} from "./lists.js";
import { drawLegend } from "./map.js";
import { drawPhases } from "./phases.js";
import { Player } from "./player.js";
import { drawSensors } from "./sensors.js";
import { Service, Unauthorized } from "./service.js";
import { TIMELINE_RECORDS, drawTimelines } from "./timeline.js";
import { timeText } from "./units.js";

/** @import { DoaRecord, Moment, Positions, SoundMap, Source, Stream } from "./service.js" */

const POLL_MS = 700;
const SENSORS_A_POLL = 16; // A larger array's steering vectors are fetched less often.
const LINK_TEXT = { connected: "Connected", offline: "Reconnecting…", locked: "Locked" };

const service = new Service();
const player = new Player(service, redraw);

/** @param {string} id */
const isPressed = (id) => byId(id).getAttribute("aria-pressed") === "true";
const wantsMap = () => isPressed("with-map");

/** One run of one stream, as it is shown. */
class View {
  /** @type {DoaRecord[]} Since the page last began to follow; without maps. */ history = [];
  /** @type {Moment[]} What the service remembers from before that. */ past = [];
  /** @type {SoundMap | undefined} */ map;
  /** @type {"above" | "camera" | undefined} */ #lens;
  /** @type {Directions | undefined} Made when it is next drawn. */ #directions;
  #polls = 0;
  /** @type {DoaRecord | undefined} The newest record that has steering vectors. */ detailed;
  /** @type {Source | undefined} The source whose phases are shown. */ examined;
  /** @type {number | undefined} */ chosenId;
  /** @type {AbortController | undefined} */ #following;

  /** @param {Stream} stream */
  constructor(stream) {
    this.stream = stream;
    byId("sources-table").classList.remove("ranged");
    drawSensors(stream);
    drawPhases(stream, undefined);
    this.#recall();
  }

  /** @param {Stream} stream The same run, as the service describes it now. */
  update(stream) {
    if (`${stream.mounting}` !== `${this.stream.mounting}`) {
      this.#directions = undefined;
      drawSensors(stream);
    }
    this.stream = stream;
  }

  /** @param {Stream} stream */
  isOf({ stream, started_unix_time: started }) {
    return stream === this.stream.stream && started === this.stream.started_unix_time;
  }

  async refresh() {
    if (!this.#following) this.#follow();
    const due = this.#polls++ % Math.ceil(this.stream.array.channels.length / SENSORS_A_POLL) === 0;
    if (!due && this.examined) return;
    this.detailed = await service.newest(this.stream.stream);
    if (this === view) this.#examine();
  }

  disconnect() {
    this.#following?.abort();
  }

  /** The service makes maps only while they are asked for. */
  askAnew() {
    this.disconnect();
    this.#follow();
  }

  /** @param {"above" | "camera"} lens */
  look(lens) {
    this.#lens = lens;
    this.#directions = undefined;
    redraw();
  }

  /** @param {number} id */
  choose(id) {
    this.chosenId = id;
    player.toggle(this.stream, id);
    this.#examine();
  }

  draw() {
    const { stream, history } = this;
    const record = history.at(-1) ?? this.detailed;
    const sources = record?.sources ?? [];
    const skips = record?.solver.skipped;
    const skipped = skips ? `, ${skips} ${skips === 1 ? "solve" : "solves"} skipped` : "";
    const time = record && (record.t_end < 1 ? record.t_end : Math.floor(record.t_end));
    setText(byId("clock"), time ? `at ${timeText(time)}${skipped}` : "");
    showWarnings(record?.warnings ?? []);
    showSources(sources, this.examined?.id, player.id, (id) => view?.choose(id));
    const iq = stream.format.startsWith("c");
    showSound(player.id, player.notice, sources.length > 0 && !iq);
    showLevels(stream, record);
    this.#directions ??= new Directions(stream, this.#lens);
    this.#directions.draw(sources, history, wantsMap() ? this.map : undefined, player.id);
    byId("map-legend").hidden = !wantsMap() || !this.map;
    drawTimelines(stream, [
      ...this.past.filter(({ seq }) => seq < (history[0]?.seq ?? Infinity)),
      ...history,
    ]);
  }

  /** A source that pauses has no fresh vectors, and keeps its last ones on show. */
  #examine() {
    const sources = this.detailed?.sources ?? [];
    const withId = (/** @type {number | undefined} */ id) => sources.find((source) => source.id === id);
    const source = withId(this.chosenId) ?? withId(this.examined?.id) ?? sources[0];
    if (source?.steering?.frequencies_hz.length || source?.id !== this.examined?.id) {
      this.examined = source;
      drawPhases(this.stream, source);
    }
    redraw();
  }

  async #follow() {
    const following = (this.#following = new AbortController());
    let first = true;
    const onRecord = (/** @type {DoaRecord} */ { map, ...record }) => {
      // An earlier record belongs to a new run under the same name, which gets a view at the next poll.
      if (record.seq <= (this.history.at(-1)?.seq ?? 0)) return;
      // The service's history fills what has been missed.
      if (first) this.#recall();
      first = false;
      this.map = map ?? this.map;
      if (this.history.push(record) > TIMELINE_RECORDS + 1) this.history.shift();
      redraw();
    };
    // Why it ended does not matter: the next poll reports the link's state, and follows again.
    await service
      .follow(this.stream.stream, wantsMap() && !document.hidden, following.signal, onRecord, onPositions)
      .catch(() => {});
    if (this.#following === following) this.#following = undefined;
  }

  async #recall() {
    this.history = [];
    this.past = await service.history(this.stream.stream).catch(() => this.past);
    redraw();
  }
}

/** @type {View | undefined} */ let view;
/** @type {Stream[]} */ let streams = [];
/** @type {string | null} */ let chosenName = null;
/** @type {Positions[]} Oldest first. */ let floorHistory = [];
let redrawDue = false;

/** @param {Positions} positions */
function onPositions(positions) {
  const sameFrame = JSON.stringify(positions.origin) === JSON.stringify(floorHistory.at(-1)?.origin);
  const earlier = sameFrame && positions.arrays.length ? floorHistory.slice(1 - FLOOR_MESSAGES) : [];
  floorHistory = [...earlier, positions];
  redraw();
}

function redraw() {
  if (redrawDue) return;
  redrawDue = true;
  requestAnimationFrame(() => {
    redrawDue = false;
    drawFloor(floorHistory, view?.stream.stream);
    view?.draw();
  });
}

/** The user's choice; or else the stream on show while it runs, any that runs, or what is left. */
function pickStream() {
  const shown = streams.find(({ stream }) => stream === view?.stream.stream);
  const running = streams.filter(({ state }) => state === "running");
  const chosen = streams.find(({ stream }) => stream === chosenName);
  return (
    chosen ??
    running.find((stream) => stream === shown) ??
    running.find((stream) => stateOf(stream) === "running") ??
    running[0] ??
    shown ??
    streams.at(-1)
  );
}

function showStream() {
  const stream = pickStream();
  if (!stream || !view?.isOf(stream)) {
    view?.disconnect();
    player.stop();
    view = stream && new View(stream);
  }
  if (stream) view?.update(stream);
  if (!streams.some(({ state, position }) => state === "running" && position)) floorHistory = [];
  showStreams(
    streams,
    stream?.stream,
    (name) => (location.hash = `${new URLSearchParams({ stream: name })}`),
  );
  byId("live").hidden = !stream;
  showState(stream);
  document.title = stream ? `${stream.stream} · Pelorus` : "Pelorus";
  if (stream) showFacts(stream);
  redraw();
}

/** @param {keyof LINK_TEXT} state */
function showLink(state) {
  byId("link").dataset.state = state;
  setText(byId("link"), LINK_TEXT[state]);
  byId("floor-card").classList.toggle("stale", state !== "connected");
  byId("locked").hidden = state !== "locked";
  byId("empty").hidden = state !== "connected" || streams.length > 0;
}

async function poll() {
  const token = service.token;
  try {
    const listing = await service.list();
    streams = listing.streams;
    showFirstSteps(listing.ingest_port);
    showLink("connected");
    showStream();
    await view?.refresh();
  } catch (error) {
    view?.disconnect();
    if (error instanceof Unauthorized) {
      streams = [];
      showStream();
      setText(byId("token-error"), token ? "The service did not accept that token." : "");
    }
    showLink(error instanceof Unauthorized ? "locked" : "offline");
    showState();
  }
  setTimeout(poll, POLL_MS);
}

/** @param {string} token */
function useToken(token) {
  service.token = token;
  sessionStorage.setItem("token", token);
}

/** The address may end in #stream=NAME&token=TOKEN. The token is taken out, so that it is not shared. */
function readAddress() {
  const fragment = new URLSearchParams(location.hash.slice(1).replace(/token=[^&]*/, keepPlusSigns));
  chosenName = fragment.get("stream");
  const token = fragment.get("token");
  if (token !== null) {
    useToken(token);
    fragment.delete("token");
    history.replaceState(null, "", `#${fragment}`);
  }
  showStream();
}

/** A token in base 64 has plus signs, which do not stand for spaces. @param {string} token */
function keepPlusSigns(token) {
  return token.replaceAll("+", "%2B");
}

byId("locked").onsubmit = (event) => {
  event.preventDefault();
  useToken(/** @type {HTMLInputElement} */ (byId("token")).value.trim());
};
byId("stop-sound").onclick = () => player.stop();
byId("as-camera").onclick = () => view?.look(isPressed("as-camera") ? "above" : "camera");
byId("with-map").onclick = () => {
  byId("with-map").setAttribute("aria-pressed", String(!wantsMap()));
  sessionStorage.setItem("map", String(wantsMap()));
  view?.askAnew();
  redraw();
};
document.addEventListener("visibilitychange", () => view?.askAnew());
// The marks are replaced ten times a second, so one seldom lasts from a press to its release.
byId("polar-sources").onpointerdown = ({ target, button }) => {
  const id = /** @type {Element} */ (target).closest("[data-id]")?.getAttribute("data-id");
  if (id && button === 0) view?.choose(Number(id));
};
addEventListener("hashchange", readAddress);
addEventListener("resize", redraw);
service.token = sessionStorage.getItem("token") ?? "";
byId("with-map").setAttribute("aria-pressed", sessionStorage.getItem("map") ?? "true");
drawLegend();
readAddress();
poll();
