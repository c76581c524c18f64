// A source's measured phases against those of a plane wave from its direction, one panel for each sensor.
// The vectors are measured blindly, so a channel that is miswired or uncalibrated stands out.

import { byId, html, pathThrough, setText, svg, tint } from "./dom.js";
import { RADIANS_PER_DEGREE, centroid, dot, minus, wrapped } from "./geometry.js";
import { bandText } from "./units.js";

/** @import { SensorArray, Source, Stream } from "./service.js" */

const SIZE = 400; // Of the view box, which is stretched to fit.
const MODEL_POINTS = 200;
const MOST_PANELS = 16;
const WORST_PANELS = 8; // Are shown in place of more than that.
const MISFIT_DEG = 45; // Unrelated phases differ by 90 degrees in the median.
const MISFIT_MARGIN_DEG = 25; // Over the usual channel's, since echoes spoil them all.

/**
 * @typedef {object} Comparison
 * @property {number} channel
 * @property {(frequency: number) => number} model
 * @property {number[][]} measured Frequencies and phases.
 * @property {number} medianDeg Of the differences; infinite if nothing was measured.
 */

/** Only then do the sensors' places alone give the phases. @param {SensorArray} array */
const isInOpenAir = ({ sensors, sphere_radius, responses }) =>
  typeof sensors !== "string" && !sphere_radius && !responses;

/**
 * How many seconds before the first sensor another hears the source, by a curved wave if the range is known.
 * @type {(stream: Stream, source: Source, sensor: number) => number}
 */
function leadOf({ array, mounted_sensors: sensors }, source, sensor) {
  const { direction, range_m: range, slowness_s_per_km: slowness } = source;
  const secondsPerMetre = slowness === undefined ? 1 / Number(array.speed) : slowness / 1000;
  if (!range) return secondsPerMetre * dot(minus(sensors[sensor], sensors[0]), direction);
  const place = centroid(sensors).map((value, axis) => value + range * direction[axis]);
  const [first, other] = [0, sensor].map((index) => Math.hypot(...minus(place, sensors[index])));
  return secondsPerMetre * (first - other);
}

/** @type {(stream: Stream, source: Source, sensor: number) => Comparison} */
function compare(stream, source, sensor) {
  const { steering } = source;
  const lead = leadOf(stream, source, sensor);
  const model = (/** @type {number} */ frequency) => wrapped(2 * Math.PI * frequency * lead);
  const measured = (steering?.frequencies_hz ?? []).flatMap((frequency, bin) => {
    const [real, imaginary] = steering?.vectors[bin][sensor] ?? [0, 0];
    return real || imaginary ? [[frequency, Math.atan2(imaginary, real)]] : [];
  });
  const errors = measured.map(([frequency, phase]) => Math.abs(wrapped(phase - model(frequency))));
  const medianDeg = errors.sort((a, b) => a - b)[errors.length >> 1] / RADIANS_PER_DEGREE;
  return {
    channel: stream.array.channels[sensor],
    model,
    measured,
    medianDeg: errors.length ? medianDeg : Infinity,
  };
}

/** @type {(band: number[], comparison: Comparison, misfitDeg: number) => HTMLElement} */
function panel([low, high], { channel, model, measured, medianDeg }, misfitDeg) {
  /** @type {(point: number[]) => number[]} */
  const place = ([frequency, phase]) => [
    (SIZE * (frequency - low)) / (high - low),
    SIZE * (0.5 - phase / (2 * Math.PI)),
  ];
  const line = Array.from(
    { length: MODEL_POINTS + 1 },
    (_, step) => low + ((high - low) * step) / MODEL_POINTS,
  ).map((frequency) => place([frequency, model(frequency)]));
  return html(
    "figure",
    { class: measured.length && medianDeg > misfitDeg ? "misfit" : "" },
    html(
      "figcaption",
      {},
      html("span", {}, `ch ${channel}`),
      html("span", {}, measured.length ? `${medianDeg.toFixed(0)}° off` : "no signal"),
    ),
    svg(
      "svg",
      { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      svg("path", { class: "grid", d: `M0 ${SIZE / 2}h${SIZE}` }),
      svg("path", { class: "measured", d: pathThrough(measured.map(place), () => true) }),
      svg("path", {
        class: "model",
        d: pathThrough(line, (from, to) => Math.abs(to[1] - from[1]) > SIZE / 2),
      }),
    ),
  );
}

/** @type {(stream: Stream, source: Source | undefined) => void} */
export function drawPhases(stream, source) {
  const panels = byId("phases");
  const { channels } = stream.array;
  setText(byId("phases-of"), source ? `of source ${source.id}, relative to channel ${channels[0]}` : "");
  byId("phases-note").hidden = !source;
  if (!source) return panels.replaceChildren(html("p", { class: "placeholder" }, "Waiting for a source."));
  if (!isInOpenAir(stream.array)) {
    byId("phases-note").hidden = true;
    return panels.replaceChildren(html("p", { class: "placeholder" }, "Only for sensors in open air."));
  }
  panels.className = tint(source.id);
  const all = channels.slice(1).map((_, index) => compare(stream, source, index + 1));
  all.sort((a, b) => b.medianDeg - a.medianDeg || 0);
  const misfitDeg = Math.max(MISFIT_DEG, all[all.length >> 1].medianDeg + MISFIT_MARGIN_DEG);
  const many = all.length > MOST_PANELS;
  const shown = many ? all.slice(0, WORST_PANELS) : all;
  panels.replaceChildren(
    ...shown.sort((a, b) => a.channel - b.channel).map((each) => panel(stream.band, each, misfitDeg)),
  );
  setText(
    byId("phases-note"),
    (many ? `The ${WORST_PANELS} channels that fit worst. ` : "") +
      `Dots are measured; lines are a plane wave from the source. Across: ${bandText(stream.band)}. Up: ±180°.`,
  );
}
