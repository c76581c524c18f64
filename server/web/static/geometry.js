// Vectors are [x, y, z]. Azimuth runs counter-clockwise from +x, elevation up from the xy plane.

/** @typedef {number[]} Vector */

export const RADIANS_PER_DEGREE = Math.PI / 180;

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const minus = (a, b) => a.map((value, axis) => value - b[axis]);

/** @type {(a: Vector, b: Vector) => Vector} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @param {Vector} a */
export const normalized = (a) => a.map((value) => value / Math.sqrt(dot(a, a)));

/** Never negative. @type {(value: number, period: number) => number} */
export const modulo = (value, period) => value - period * Math.floor(value / period);

/** @type {(azimuthDeg: number, elevationDeg: number) => Vector} */
export function fromAngles(azimuthDeg, elevationDeg) {
  const [azimuth, elevation] = [azimuthDeg * RADIANS_PER_DEGREE, elevationDeg * RADIANS_PER_DEGREE];
  return [
    Math.cos(elevation) * Math.cos(azimuth),
    Math.cos(elevation) * Math.sin(azimuth),
    Math.sin(elevation),
  ];
}

/** Azimuth and elevation in degrees. @param {Vector} u */
export const anglesOf = ([x, y, z]) => [
  modulo(Math.atan2(y, x) / RADIANS_PER_DEGREE, 360),
  Math.atan2(z, Math.sqrt(x * x + y * y)) / RADIANS_PER_DEGREE,
];

/** Right and up, for a camera that is held level. Looking straight up or down, up is +y. @param {Vector} forward */
export function cameraAxes(forward) {
  const right = normalized(cross(forward, Math.abs(forward[2]) > 0.99 ? [0, 1, 0] : [0, 0, 1]));
  return [right, cross(right, forward)];
}

/** @param {Vector[]} points */
export const centroid = (points) =>
  [0, 1, 2].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);

/** Into [-π, π]. @param {number} radians */
export const wrapped = (radians) => radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));

/**
 * Directions all round `u`, each `radians` away from it.
 * @param {Vector} u
 * @param {number} radians
 */
export function circleAround(u, radians) {
  const azimuth = Math.atan2(u[1], u[0]);
  const across = [-Math.sin(azimuth), Math.cos(azimuth), 0];
  const up = [-u[2] * Math.cos(azimuth), -u[2] * Math.sin(azimuth), Math.hypot(u[0], u[1])];
  return Array.from({ length: 33 }, (_, step) => {
    const turn = (step * Math.PI) / 16;
    const aside = across.map((value, axis) => value * Math.cos(turn) + up[axis] * Math.sin(turn));
    return u.map((value, axis) => value * Math.cos(radians) + aside[axis] * Math.sin(radians));
  });
}

/**
 * The direction opposite `u` on its cone about a line array, which the array cannot tell from it.
 * @param {Vector} u
 * @param {Vector[]} sensors
 */
export function coneTwin(u, sensors) {
  const offsets = sensors.map((sensor) => minus(sensor, sensors[0]));
  const axis = offsets.reduce((longest, offset) =>
    dot(offset, offset) > dot(longest, longest) ? offset : longest,
  );
  const along = (2 * dot(u, axis)) / dot(axis, axis);
  return minus(
    axis.map((value) => along * value),
    u,
  );
}

/** @param {Vector[]} sensors */
export function aperture(sensors) {
  return Math.max(...sensors.map((a) => Math.max(...sensors.map((b) => Math.hypot(...minus(a, b))))));
}
