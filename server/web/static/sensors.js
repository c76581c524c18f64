// The array to scale, with as many of its channel numbers as have room.

import { byId, setText, svg } from "./dom.js";
import { cameraAxes, centroid, dot, minus } from "./geometry.js";
import { label } from "./lens.js";

/** @import { Stream } from "./service.js" */

const REACH = 86; // Of the drawing, from its centre.
const NUMBERED_SIZE = 19; // Of a mark that holds its number.
const DIGIT_WIDTH = 6.5;
const DIGIT_HEIGHT = 11;

/** From above, or from the front if it is tall. @type {(stream: Stream, offsets: number[][]) => [string, number[][]]} */
function viewOf({ broadside = [1, 0, 0] }, offsets) {
  const extent = (/** @type {number} */ axis) => Math.max(...offsets.map((offset) => Math.abs(offset[axis])));
  const tall = Math.abs(broadside[2]) < 0.7 && extent(2) > 2 * Math.min(extent(0), extent(1));
  return tall
    ? ["from the front", cameraAxes(broadside.map((a) => -a))]
    : [
        "from above",
        [
          [1, 0, 0],
          [0, 1, 0],
        ],
      ];
}

/** @param {Stream} stream */
export function drawSensors(stream) {
  const { array, mounted_sensors: sensors } = stream;
  byId("array-figure").hidden = typeof array.sensors === "string"; // Ambisonics has no places.
  const middle = centroid(sensors);
  const offsets = sensors.map((sensor) => minus(sensor, middle));
  const [title, [right, up]] = viewOf(stream, offsets);
  const flat = offsets.map((offset) => [dot(offset, right), -dot(offset, up)]);
  const scale = REACH / (Math.max(...flat.flat().map(Math.abs)) || 1);

  /** @type {{x: number, y: number, channels: number[]}[]} Sensors behind one another share a mark. */
  const marks = [];
  flat.forEach((place, sensor) => {
    const [x, y] = place.map((a) => scale * a);
    const shared = marks.find((mark) => Math.hypot(mark.x - x, mark.y - y) < 1);
    if (shared) shared.channels.push(array.channels[sensor]);
    else marks.push({ x, y, channels: [array.channels[sensor]] });
  });
  /** @type {(a: {x: number, y: number}, b: {x: number, y: number}, width: number, height: number) => boolean} */
  const overlap = (a, b, width, height) =>
    a !== b && Math.abs(a.x - b.x) < width && Math.abs(a.y - b.y) < height;
  const roomy = !marks.some((a) => marks.some((b) => overlap(a, b, NUMBERED_SIZE, NUMBERED_SIZE)));
  const size = roomy ? NUMBERED_SIZE : 4;
  const width = DIGIT_WIDTH * (`${Math.max(...array.channels)}`.length + 1);
  /** @type {typeof marks} */
  const numbered = [];
  for (const mark of marks) {
    if (roomy || !numbered.some((other) => overlap(mark, other, 1.3 * width, 2 * DIGIT_HEIGHT)))
      numbered.push(mark);
  }
  byId("array").replaceChildren(
    ...marks.map((mark) =>
      svg(
        "rect",
        {
          class: roomy ? "" : numbered.includes(mark) ? "named" : "small",
          x: mark.x - size / 2,
          y: mark.y - size / 2,
          width: size,
          height: size,
          rx: size / 6,
        },
        svg("title", {}, `Channel ${mark.channels.join(", ")}`),
      ),
    ),
    ...numbered.map(({ x, y, channels }) =>
      label([x, roomy ? y : y - 8], `${channels[0]}${channels.length > 1 ? "+" : ""}`),
    ),
  );
  setText(byId("array-title"), `The array ${title}`);
}
