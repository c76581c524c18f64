// Azimuth and elevation against stream time.

import { byId, pathThrough, svg, tint } from "./dom.js";
import { anglesOf, modulo } from "./geometry.js";
import { signed, timeText } from "./units.js";

/** @import { Moment, Stream } from "./service.js" */

export const TIMELINE_RECORDS = 300;
const MARGIN = { left: 38, right: 18, top: 8, bottom: 24 };
const TICK_SPACING_PX = 70;
const MAX_GAP_RECORDS = 8; // A track is drawn across so many that were skipped, or that a history left out.

/** The smallest 1, 2 or 5 times a power of ten that is at least `least`. @param {number} least */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * @param {Element} plot
 * @param {Stream} stream
 * @param {Moment[]} history
 * @param {{ticks: number[], angleOf: (source: Moment["sources"][0]) => number, text: (angle: number) => string}} axis
 */
function drawTracks(plot, stream, history, { ticks, angleOf, text }) {
  const [lowest, highest] = [ticks[0], ticks[ticks.length - 1]];
  const width = plot.clientWidth - MARGIN.left - MARGIN.right;
  const height = plot.clientHeight - MARGIN.top - MARGIN.bottom;
  if (width <= 0) return;
  const span = TIMELINE_RECORDS * stream.interval;
  const start = Math.max(history[0]?.t_end ?? 0, (history.at(-1)?.t_end ?? 0) - span);
  const x = (/** @type {number} */ time) => MARGIN.left + (width * (time - start)) / span;
  const y = (/** @type {number} */ angle) => MARGIN.top + (height * (highest - angle)) / (highest - lowest);

  const parts = ticks.flatMap((angle) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(angle)}h${width}` }),
    svg("text", { class: "left", x: MARGIN.left - 8, y: y(angle) }, `${text(angle)}°`),
  ]);
  const step = roundStep((span * TICK_SPACING_PX) / width);
  for (let tick = Math.ceil(start / step); tick * step <= start + span; ++tick) {
    parts.push(
      svg("path", { class: "grid", d: `M${x(tick * step)} ${y(lowest)}v5` }),
      svg("text", { x: x(tick * step), y: y(lowest) + 16 }, timeText(tick * step)),
    );
  }

  /** @type {Map<number, number[][]>} Points [x, y, seq, active] by id. */
  const tracks = new Map();
  for (const record of history.filter(({ t_end: time }) => time >= start)) {
    for (const source of record.sources) {
      const { id, active } = source;
      if (!tracks.has(id)) tracks.set(id, []);
      tracks.get(id)?.push([x(record.t_end), y(angleOf(source)), record.seq, Number(active)]);
    }
  }
  /** @type {(from: number[], to: number[]) => boolean} */
  const isBreak = (from, to) => Math.abs(to[1] - from[1]) > height / 2 || to[2] - from[2] > MAX_GAP_RECORDS;
  for (const [id, points] of tracks) {
    const sounding = points.filter((point) => point[3]);
    parts.push(
      svg("path", { class: `held ${tint(id)}`, d: pathThrough(points, isBreak) }),
      svg("path", { class: `track ${tint(id)}`, d: pathThrough(sounding, isBreak) }),
    );
  }
  plot.replaceChildren(...parts);
}

/** Each axis spans what the array can report. @type {(stream: Stream, history: Moment[]) => void} */
export function drawTimelines(stream, history) {
  const [ahead, raised] = stream.broadside ? anglesOf(stream.broadside) : [0, NaN];
  const upright = Math.abs(raised) < 1;
  const middle = upright ? Math.round(ahead) : 180;
  const azimuths = [-2, -1, 0, 1, 2].map((tick) => middle + tick * (upright ? 45 : 90));
  byId("elevation-part").hidden = stream.ambiguity === "cone" || typeof stream.array.speed === "string";
  drawTracks(byId("timeline"), stream, history, {
    ticks: azimuths,
    angleOf: ({ azimuth_deg: azimuth }) => middle - 180 + modulo(azimuth - middle + 180, 360),
    text: (angle) => String(upright ? modulo(angle, 360) : angle),
  });
  drawTracks(byId("elevations"), stream, history, {
    ticks: raised > 89 ? [0, 30, 60, 90] : raised < -89 ? [-90, -60, -30, 0] : [-90, -45, 0, 45, 90],
    angleOf: ({ elevation_deg: elevation }) => elevation ?? 0,
    text: (angle) => signed(angle, 0),
  });
}
