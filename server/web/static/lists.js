// The parts of the page that are text: streams, facts, sources, levels and warnings.

import { byId, html, setText, syncChildren, tint } from "./dom.js";
import { aperture } from "./geometry.js";
import { bandText, lengthText, signed, timeText, withUnit } from "./units.js";

/** @import { DoaRecord, Source, Stream } from "./service.js" */

const METER_RANGE_DB = 90;
const STALL_S = 2;
const STALL_INTERVALS = 3;

/** @param {Stream} stream */
export const stateOf = ({ state, silent_s: silence = 0, interval }) =>
  silence > Math.max(STALL_S, STALL_INTERVALS * interval) ? "stalled" : state;

/** @type {(streams: Stream[], shown: string | undefined, choose: (name: string) => void) => void} */
export function showStreams(streams, shown, choose) {
  const pressed = () => byId("streams").querySelector('[aria-pressed="true"]');
  const before = pressed();
  syncChildren(byId("streams"), streams, {
    key: ({ stream }) => stream,
    create({ stream }) {
      const button = html("button", { title: stream }, stream);
      button.onclick = () => choose(stream);
      return button;
    },
    update(button, stream) {
      button.className = stateOf(stream);
      button.setAttribute("aria-pressed", String(stream.stream === shown));
    },
  });
  if (pressed() !== before) pressed()?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** @param {Stream} [stream] Without one, the service is out of reach. */
export function showState(stream) {
  const state = stream ? stateOf(stream) : "unknown";
  const texts = {
    running: "Live",
    stalled: `Stalled: no samples for ${timeText(Math.round(stream?.silent_s ?? 0))}`,
    ended: `Ended (${stream?.end})`,
    unknown: "Out of date",
  };
  byId("live").dataset.state = state;
  setText(byId("state"), texts[state]);
}

/** @param {Stream} stream */
export function showFacts({ stream, array, mounted_sensors: sensors, sample_rate: rate, format, band }) {
  const across = aperture(sensors);
  const facts = [
    array.name,
    across > 0 ? `${sensors.length} sensors over ${withUnit(across, "m", 3)}` : `${sensors.length} channels`,
    `${format} at ${withUnit(rate, "Hz")}`,
    `band ${bandText(band)}`,
  ];
  setText(byId("stream-name"), stream);
  setText(byId("facts"), facts.filter(Boolean).join(" · "));
}

/** An array that does not know the speed has no elevation. @param {Source} source */
function elevationOrSlowness({ elevation_deg: elevation, slowness_s_per_km: slowness }) {
  if (slowness !== undefined) return slowness.toPrecision(3);
  return elevation === null ? "–" : `${signed(elevation, 1)}°`;
}

/**
 * @param {Source[]} sources
 * @param {number | undefined} chosen
 * @param {number | undefined} playing
 * @param {(id: number) => void} choose
 */
export function showSources(sources, chosen, playing, choose) {
  byId("quiet").hidden = sources.length > 0;
  // The column stays once it is there, since a range comes and goes with the evidence.
  if (sources.some(({ range_m }) => range_m)) byId("sources-table").classList.add("ranged");
  if (sources.length > 0) {
    setText(byId("second-angle"), sources[0].slowness_s_per_km === undefined ? "Elevation" : "s/km");
  }
  syncChildren(
    byId("sources"),
    [...sources].sort((a, b) => a.id - b.id),
    {
      key: ({ id }) => id,
      create({ id }) {
        const button = html(
          "button",
          { "aria-label": `Listen to source ${id}, and show its phases` },
          String(id),
        );
        const cells = ["", "", "", "range", "wide", "wide", ""].map((name) => html("td", { class: name }));
        const row = html("tr", {}, html("td", {}, button), ...cells);
        row.onclick = () => choose(id);
        return row;
      },
      update(row, source) {
        row.className = `${tint(source.id)}${source.active ? "" : " paused"}${source.id === chosen ? " chosen" : ""}`;
        row.querySelector("button")?.setAttribute("aria-pressed", String(source.id === playing));
        const texts = [
          `${((Math.round(10 * source.azimuth_deg) % 3600) / 10).toFixed(1)}°`,
          elevationOrSlowness(source),
          `${source.std_deg.toFixed(1)}°`,
          source.range_m ? lengthText(source.range_m, 3) : "–",
          `${signed(source.power_db, 0)} dB`,
          bandText(source.band_hz),
          source.active ? `${(100 * source.confidence).toFixed(0)}%` : "paused",
        ];
        texts.forEach((text, column) => setText(row.children[column + 1], text));
      },
    },
  );
}

/** @type {(playing: number | undefined, notice: string, audible: boolean) => void} */
export function showSound(playing, notice, audible) {
  const idle = notice || (audible ? "Click a source to hear it alone." : "");
  setText(byId("sound-state"), playing === undefined ? idle : `Listening to source ${playing}.`);
  byId("sound").className = playing !== undefined ? `playing ${tint(playing)}` : notice && "refused";
  // A source that pauses leaves the table, and plays again if it returns.
  byId("stop-sound").hidden = playing === undefined;
}

/** @type {(stream: Stream, record: DoaRecord | undefined) => void} */
export function showLevels({ array: { channels } }, record) {
  const suspects = record?.warnings.flatMap((warning) => warning.channels ?? []) ?? [];
  byId("levels").classList.toggle("many", channels.length > 8);
  syncChildren(byId("levels"), [...channels.entries()], {
    key: ([, channel]) => channel,
    create: ([, channel]) =>
      html("li", {}, html("span", {}, `ch ${channel}`), html("span", { class: "meter" }), html("span")),
    update(row, [sensor, channel]) {
      const level = record?.levels_db[sensor] ?? -Infinity;
      row.className = suspects.includes(channel) ? "suspect" : "";
      row.style.setProperty("--fill", `${100 * Math.max(0, Math.min(1, 1 + level / METER_RANGE_DB))}%`);
      setText(row.children[2], !record ? "" : level <= -200 ? "silent" : signed(level, 0));
    },
  });
}

/** @param {DoaRecord["warnings"]} warnings */
export function showWarnings(warnings) {
  syncChildren(byId("warnings"), warnings, {
    key: ({ code, channels }) => `${code} ${channels ?? ""}`,
    create: ({ code }) =>
      html("li", {}, html("b", {}, code[0].toUpperCase() + code.slice(1).replaceAll("_", " ")), html("span")),
    update: (item, { message }) => setText(item.children[1], message),
  });
}

/**
 * Each word is a box, since a line that broke at a flag's hyphen would be misread.
 * @type {(id: string, command: string) => void}
 */
function showCommand(id, command) {
  if (byId(id).textContent === command) return;
  const parts = command.split(/( )/).map((part) => (part === " " ? part : html("span", {}, part)));
  byId(id).replaceChildren(...parts);
}

/** @param {number} port The service's port for samples. */
export function showFirstSteps(port) {
  const host = location.hostname.replace(/^\[|\]$/g, "");
  const flags = [
    host !== "127.0.0.1" && host !== "localhost" && ` --host ${host}`,
    port !== 7400 && ` --ingest-port ${port}`,
    location.protocol === "https:" && " --tls",
  ]
    .filter(Boolean)
    .join("");
  const send = (/** @type {string} */ file) => `pelorus send ${file} --array respeaker-usb-4${flags}`;
  setText(byId("ingest-port"), String(port));
  showCommand("how-simulate", `pelorus simulate --send --duration 0 --source 40:20,turn=15${flags}`);
  showCommand("how-file", send("meeting.wav"));
  showCommand("how-live", send("--device hw:1"));
}
