// The floor plan: all arrays that have a position, their bearings, and the sources where those cross.

import { byId, html, pathThrough, setText, svg, syncChildren, tint } from "./dom.js";
import { lengthText, signed } from "./units.js";

/** @import { LocatedSource, PlacedArray, Positions } from "./service.js" */

/** @typedef {{width: number, height: number, scale: number, middle: number[]}} Paper Pixels, and for a metre. */

export const FLOOR_MESSAGES = 100; // The plan keeps its scale for so long after a source has left.
const TRAIL_MESSAGES = 30;
const MARGIN_PX = 44;
const GRID_PX = 56;
const LONGEST_NAME = 18;

/** @type {(history: Positions[], width: number, height: number) => Paper} */
function fitPaper(history, width, height) {
  const places = history.flatMap(({ arrays, sources }) => [...arrays, ...sources]);
  const [xs, ys] = [0, 1].map((axis) => places.map(({ position_m }) => position_m[axis]));
  const extents = [xs, ys].map((values) => [Math.min(...values), Math.max(...values)]);
  // Edges move in steps, or the whole plan would tremble with its outermost source.
  const step = roundLength(Math.max(...extents.map(([low, high]) => high - low)) / 12 || 1);
  const [[left, right], [bottom, top]] = extents.map(([low, high]) => [
    step * Math.floor(low / step - 1e-3),
    step * Math.ceil(high / step + 1e-3),
  ]);
  const scale = Math.min(
    (width - 2 * MARGIN_PX) / (right - left),
    (height - 1.5 * MARGIN_PX) / (top - bottom),
  );
  return { width, height, scale, middle: [(left + right) / 2, (bottom + top) / 2] };
}

/** The next 1, 2 or 5 times a power of ten. @param {number} metres */
function roundLength(metres) {
  const decade = 10 ** Math.floor(Math.log10(metres));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= metres) ?? 10);
}

/** @type {(paper: Paper, position: number[]) => number[]} */
const onPaper = ({ width, height, scale, middle }, [x, y]) => [
  width / 2 + scale * (x - middle[0]),
  height / 2 - scale * (y - middle[1]),
];

/** @type {(paper: Paper, step: number) => SVGElement} */
function grid(paper, step) {
  const { width, height, scale, middle } = paper;
  const [x0, y0] = onPaper(
    paper,
    middle.map((value) => step * Math.round(value / step)),
  );
  const reach = Math.ceil(Math.max(width, height) / (2 * step * scale));
  const offsets = Array.from({ length: 2 * reach + 1 }, (_, index) => (index - reach) * step * scale);
  const lines = offsets.map((offset) => `M${x0 + offset} 0v${height}M0 ${y0 + offset}h${width}`);
  return svg("path", { class: "grid", d: lines.join("") });
}

/**
 * A bearing that belongs to a source has its colour, and ends there.
 * @type {(paper: Paper, array: PlacedArray, sources: LocatedSource[]) => SVGElement[]}
 */
function bearingLines(paper, { stream, position_m, bearings }, sources) {
  const from = onPaper(paper, position_m);
  return bearings.map(({ id, direction: [x, y], active }) => {
    const source = sources.find(({ seen_by }) => seen_by.some((by) => by.stream === stream && by.id === id));
    const end = source && onPaper(paper, source.position_m);
    const length = end ? Math.hypot(end[0] - from[0], end[1] - from[1]) : paper.width + paper.height;
    const reach = length / (Math.hypot(x, y) || 1);
    return svg("path", {
      class: `bearing ${source ? tint(source.id) : "loose"}${active ? "" : " paused"}`,
      d: pathThrough([from, [from[0] + reach * x, from[1] - reach * y]]),
    });
  });
}

/** @type {(paper: Paper, array: PlacedArray, shown: string | undefined) => SVGElement} */
function arrayMark(paper, { stream, position_m }, shown) {
  const [x, y] = onPaper(paper, position_m);
  const letters = [...stream];
  const name = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : stream;
  const edge = x < 2 * MARGIN_PX ? "start" : x > paper.width - 2 * MARGIN_PX ? "end" : "";
  const shift = edge === "start" ? -MARGIN_PX / 2 : edge ? MARGIN_PX / 2 : 0;
  return svg(
    "g",
    { class: `array${stream === shown ? " shown" : ""}` },
    svg("rect", { x: x - 6, y: y - 6, width: 12, height: 12, rx: 3 }),
    svg("text", { x: x + shift, y: y + (y < paper.height / 2 ? -17 : 18), class: edge }, name),
  );
}

/** @type {(paper: Paper, source: LocatedSource, recent: Positions[]) => SVGElement} */
function sourceMark(paper, { id, position_m, std_xy_m, active }, recent) {
  const [cx, cy] = onPaper(paper, position_m);
  const trail = recent.flatMap(({ sources }) => sources.filter((source) => source.id === id));
  return svg(
    "g",
    { class: `source ${tint(id)}${active ? "" : " paused"}` },
    svg("circle", { class: "spread", cx, cy, r: std_xy_m * paper.scale }),
    svg("path", { class: "trail", d: pathThrough(trail.map((source) => onPaper(paper, source.position_m))) }),
    svg("circle", { class: "dot", cx, cy, r: 7.5 }),
    svg("text", { x: cx + 16, y: cy - 14 }, String(id)),
  );
}

/** @param {Positions} positions */
function showTable({ sources, arrays, origin, warnings }) {
  const titles = origin ? ["Latitude", "Longitude", "Altitude"] : ["x", "y", "z"];
  titles.forEach((title, column) => setText(byId("floor-titles").children[column + 1], title));
  const waiting = arrays.length < 2 ? "It takes a second stream with a position." : "No bearings cross.";
  setText(byId("floor-quiet"), waiting);
  byId("floor-quiet").hidden = sources.length > 0;
  setText(byId("floor-warnings"), warnings.map(({ message }) => message).join(" "));
  syncChildren(byId("floor-sources"), sources, {
    key: ({ id }) => id,
    create: ({ id }) =>
      html(
        "tr",
        {},
        html("td", {}, html("b", {}, String(id))),
        ...["", "", "", "", "wide"].map((name) => html("td", { class: name })),
      ),
    update(row, { id, position_m, lat = 0, lon = 0, alt = 0, std_xy_m, seen_by, active }) {
      row.className = `${tint(id)}${active ? "" : " paused"}`;
      row.title = `Seen by ${seen_by.map(({ stream }) => stream).join(", ")}`;
      const place = origin
        ? [`${signed(lat, 5)}°`, `${signed(lon, 5)}°`, `${signed(alt, 0)} m`]
        : position_m.map((metres) => `${signed(metres, std_xy_m < 1 ? 2 : 0)} m`);
      const texts = [...place, lengthText(std_xy_m, 2), String(seen_by.length)];
      texts.forEach((text, column) => setText(row.children[column + 1], text));
    },
  });
}

/**
 * @param {Positions[]} history Oldest first.
 * @param {string | undefined} shown The stream that the rest of the page is about.
 */
export function drawFloor(history, shown) {
  const newest = history.at(-1);
  byId("floor-card").hidden = !newest?.arrays.length;
  if (!newest?.arrays.length) return;
  const { arrays, sources, origin } = newest;
  const { width, height } = byId("floor").getBoundingClientRect();
  const paper = fitPaper(history, width, height);
  const step = roundLength(GRID_PX / paper.scale);
  const recent = history.slice(-TRAIL_MESSAGES);
  byId("floor").replaceChildren(
    grid(paper, step),
    ...arrays.flatMap((array) => bearingLines(paper, array, sources)),
    ...arrays.map((array) => arrayMark(paper, array, shown)),
    ...sources.map((source) => sourceMark(paper, source, recent)),
  );
  setText(byId("floor-scale"), `${origin ? "north" : "+y"} is up, and the grid is ${lengthText(step, 2)}`);
  showTable(newest);
}
