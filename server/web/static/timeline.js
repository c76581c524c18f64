// Azimuth against stream time.

import { byId, pathThrough, svg, tint } from "./dom.js";
import { timeText } from "./units.js";

/** @import { DoaRecord, Stream } from "./service.js" */

export const TIMELINE_RECORDS = 300;
const MARGIN = { left: 38, right: 18, top: 8, bottom: 24 };
const TICK_SPACING_PX = 70;
const MAX_GAP_RECORDS = 5; // A track is drawn across this many skipped solves.

/** The smallest 1, 2 or 5 times a power of ten that is at least `least`. @param {number} least */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** @type {(stream: Stream, history: DoaRecord[]) => void} */
export function drawTimeline(stream, history) {
  const plot = byId("timeline");
  const width = plot.clientWidth - MARGIN.left - MARGIN.right;
  const height = plot.clientHeight - MARGIN.top - MARGIN.bottom;
  if (width <= 0) return;
  const span = TIMELINE_RECORDS * stream.interval;
  const start = Math.max(history[0]?.t_end ?? 0, (history.at(-1)?.t_end ?? 0) - span);
  const x = (/** @type {number} */ time) => MARGIN.left + (width * (time - start)) / span;
  const y = (/** @type {number} */ azimuth) => MARGIN.top + height * (1 - azimuth / 360);

  const parts = [0, 90, 180, 270, 360].flatMap((azimuth) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(azimuth)}h${width}` }),
    svg("text", { class: "left", x: MARGIN.left - 8, y: y(azimuth) }, `${azimuth}°`),
  ]);
  const step = roundStep((span * TICK_SPACING_PX) / width);
  for (let tick = Math.ceil(start / step); tick * step <= start + span; ++tick) {
    parts.push(
      svg("path", { class: "grid", d: `M${x(tick * step)} ${y(0)}v5` }),
      svg("text", { x: x(tick * step), y: y(0) + 16 }, timeText(tick * step)),
    );
  }

  /** @type {Map<number, number[][]>} Points [x, y, seq, active] by id. */
  const tracks = new Map();
  for (const record of history.filter(({ t_end: time }) => time >= start)) {
    for (const { id, azimuth_deg: azimuth, active } of record.sources) {
      if (!tracks.has(id)) tracks.set(id, []);
      tracks.get(id)?.push([x(record.t_end), y(azimuth), record.seq, Number(active)]);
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
