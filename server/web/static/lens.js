// The two ways of looking at directions. Places are in the plot's units, from its centre, with y downwards.

import { pathThrough, svg } from "./dom.js";
import { RADIANS_PER_DEGREE, anglesOf, cameraAxes, dot, fromAngles, normalized } from "./geometry.js";

/** @import { Stream } from "./service.js" */

/**
 * @typedef {object} Lens
 * @property {"above" | "camera"} name
 * @property {string} title
 * @property {string} note
 * @property {number[]} reach Half of the picture's width and height.
 * @property {(u: number[], like?: number[]) => number[]} project What is out of view lands on the edge. So
 *   does what is across the horizon from `like`.
 * @property {(place: number[]) => number[][]} directionsAt
 * @property {(u: number[]) => boolean} hides Whether a direction is drawn hollow.
 * @property {() => SVGElement[]} frame
 */

export const RIM = 200;
const BAND = 0.75; // Of the rim: where the map begins if there is only an azimuth.
const CAMERA_REACH = [240, 215];
const FOCAL_LENGTH = CAMERA_REACH[0] / Math.tan(60 * RADIANS_PER_DEGREE);

/** @type {(azimuthDeg: number, radius: number) => number[]} */
export const atAngle = (azimuthDeg, radius) => [
  radius * Math.cos(azimuthDeg * RADIANS_PER_DEGREE),
  -radius * Math.sin(azimuthDeg * RADIANS_PER_DEGREE),
];

/** @type {(place: number[], text: string, className?: string) => SVGElement} */
export const label = ([x, y], text, className = "") => svg("text", { x, y, class: className }, text);

/** @type {(place: number[], r: number, className?: string) => SVGElement} */
export const circle = ([cx, cy], r, className = "") => svg("circle", { cx, cy, r, class: className });

/** Both ends included. @type {(from: number, to: number, step: number) => number[]} */
const steps = (from, to, step) => Array.from({ length: (to - from) / step + 1 }, (_, i) => from + i * step);

/** @param {boolean} hasRings */
function polarFrame(hasRings) {
  /** @type {(step: number, from: number, to: number) => string} */
  const rays = (step, from, to) =>
    steps(0, 360 - step, step)
      .map((angle) => pathThrough([atAngle(angle, from), atAngle(angle, to)]))
      .join("");
  const rings = hasRings ? [30, 60] : [];
  return [
    circle([0, 0], RIM, "disc"),
    svg("path", { class: "grid", d: rays(30, RIM / 3, RIM) + rays(90, 0, RIM / 3) }),
    svg("path", { class: "ticks", d: rays(5, RIM, RIM + 3) + rays(30, RIM, RIM + 8) }),
    ...rings.map((elevation) => circle([0, 0], RIM * (1 - elevation / 90), "grid")),
    ...rings.map((elevation) =>
      label(atAngle(255, RIM * (1 - elevation / 90) + 10), `${elevation}°`, "ring"),
    ),
    ...steps(0, 330, 30).map((angle) =>
      label(atAngle(angle, RIM + 27), `${angle}°`, angle % 90 ? "" : "axis"),
    ),
    label([RIM + 27, 17], "+x"),
    label([34, -RIM - 27], "+y"),
  ];
}

const NOTES = {
  none: "The rim is the horizon, and the centre straight up or down. A hollow dot lies below the horizon.",
  mirror: "The rim is the horizon. A flat array cannot tell its two sides apart.",
  cone: "A line array knows only the angle to its axis: the dotted twin is just as likely.",
};

/** +x to the right, +y up, the horizon on the rim and both poles in the middle. @type {(stream: Stream) => Lens} */
export function fromAbove({ ambiguity, array, broadside, mounted_sensors: sensors }) {
  const levelLine =
    ambiguity === "cone" && sensors.every(([, , z]) => z === sensors[0][2]) && !broadside?.[2];
  const anySpeed = typeof array.speed === "string";
  return {
    name: "above",
    title: "from above",
    note: anySpeed ? "The speed is unknown, so there is only an azimuth." : NOTES[ambiguity],
    reach: [RIM, RIM],
    project(u, like = u) {
      const [azimuth, elevation] = anglesOf(u);
      return atAngle(azimuth, RIM * (1 - Math.max(0, like[2] < 0 ? -elevation : elevation) / 90));
    },
    directionsAt([x, y]) {
      const azimuth = Math.atan2(-y, x) / RADIANS_PER_DEGREE;
      const radius = Math.min(1, Math.hypot(x, y) / RIM);
      if (!levelLine && !anySpeed) return [90, -90].map((pole) => fromAngles(azimuth, pole * (1 - radius)));
      return radius < BAND ? [] : steps(0, anySpeed ? 85 : 0, 5).map((up) => fromAngles(azimuth, up));
    },
    hides: (u) => u[2] < -0.02,
    frame: () => polarFrame(!levelLine && !anySpeed),
  };
}

/** A pinhole camera that looks along `forward`, 120 degrees wide. @type {(forward: number[]) => Lens} */
export function asCamera(forward) {
  const [right, up] = cameraAxes(forward);
  /** @param {number[]} u */
  const ray = (u) =>
    [dot(u, right), -dot(u, up)].map((a) => (FOCAL_LENGTH * a) / Math.max(1e-6, dot(u, forward)));
  /** Over 1 outside the picture. @param {number[]} u */
  const excess = (u) => Math.max(...ray(u).map((a, axis) => Math.abs(a) / CAMERA_REACH[axis]));
  /** @type {(points: number[][]) => SVGElement} */
  const curve = (points) => {
    const seen = points.flatMap((u, index) => (excess(u) < 0.999 ? [[...ray(u), index]] : []));
    return svg("path", { class: "grid", d: pathThrough(seen, (from, to) => to[2] - from[2] > 1) });
  };
  /** @type {(azimuth: number, elevation: number, text: string, className: string) => SVGElement[]} */
  const caption = (azimuth, elevation, text, className) => {
    const u = fromAngles(azimuth, elevation);
    return excess(u) < 0.95 ? [label(ray(u), text, className)] : [];
  };
  // The numbers stand along a circle of elevation and a meridian that pass near the middle.
  const [azimuth0, elevation0] = anglesOf(forward);
  const parallel = Math.abs(elevation0) > 50 ? 37.5 * Math.sign(elevation0) : elevation0 - 37.5;
  const meridian = 30 * Math.round(azimuth0 / 30) + 15;
  return {
    name: "camera",
    title: "straight ahead",
    note: "What a camera in the array would see, 120° wide. Bold numbers are azimuths. A hollow dot is out of view.",
    reach: CAMERA_REACH,
    project: (u) => ray(u).map((a) => a / Math.max(1, excess(u))),
    directionsAt: ([x, y]) => [
      normalized(forward.map((a, i) => FOCAL_LENGTH * a + x * right[i] - y * up[i])),
    ],
    hides: (u) => excess(u) > 1,
    frame: () => [
      svg("rect", {
        class: "disc",
        x: -CAMERA_REACH[0],
        y: -CAMERA_REACH[1],
        width: 2 * CAMERA_REACH[0],
        height: 2 * CAMERA_REACH[1],
      }),
      ...steps(0, 330, 30).flatMap((azimuth) => [
        curve(steps(-75, 75, 0.25).map((elevation) => fromAngles(azimuth, elevation))),
        ...caption(azimuth, parallel, `${azimuth}°`, "axis"),
      ]),
      ...steps(-75, 75, 15).flatMap((elevation) => [
        curve(steps(0, 360, 0.25).map((azimuth) => fromAngles(azimuth, elevation))),
        ...caption(meridian, elevation, `${elevation}°`.replace("-", "−"), "ring"),
      ]),
    ],
  };
}
