// Paints the map of the sound, and hatches the masked directions.

import { byId } from "./dom.js";
import { anglesOf, dot, modulo } from "./geometry.js";

/** @import { Lens } from "./lens.js" */
/** @import { SoundMap, Stream } from "./service.js" */

const UNITS_A_PIXEL = 2;
const HATCH_PIXELS = 6;
const HATCH = [128, 138, 155, 170];
// Red, green, blue and opacity, for values of 0.1, 0.3, 1, 3, 10, 30 and 100. They suit either scheme.
const RAMP = [
  [70, 140, 230, 0],
  [70, 140, 230, 90],
  [70, 190, 190, 150],
  [245, 210, 70, 200],
  [250, 150, 50, 220],
  [230, 70, 60, 230],
  [160, 30, 90, 240],
];
const SHADES = 256;
const PALETTE = Uint8ClampedArray.from({ length: 4 * SHADES }, (_, index) => {
  const along = (Math.floor(index / 4) * (RAMP.length - 1)) / SHADES;
  const [low, high] = [0, 1].map((next) => RAMP[Math.floor(along) + next][index % 4]);
  return low + (high - low) * (along % 1);
});
const COLOURS = new Uint32Array(PALETTE.buffer);

/** @param {number} value */
const colourOf = (value) =>
  value > 0.1 ? COLOURS[Math.min(SHADES - 1, Math.floor((SHADES * (Math.log10(value) + 1)) / 3))] : 0;

/** @type {(id: string, image: ImageData) => void} */
function show(id, image) {
  const canvas = /** @type {HTMLCanvasElement} */ (byId(id));
  if (canvas.width !== image.width) canvas.width = image.width;
  if (canvas.height !== image.height) canvas.height = image.height;
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

export const drawLegend = () => show("map-ramp", new ImageData(PALETTE, SHADES));

/** @type {(stream: Stream, u: number[]) => boolean} */
function isMasked({ mask, mask_axes: axes }, u) {
  if (!mask || !axes) return false;
  const [azimuth, elevation] = anglesOf(axes.map((axis) => dot(axis, u)));
  return mask.some(
    ([from, to, lowest = -90, highest = 90]) =>
      (to - from >= 360 || modulo(azimuth - from, 360) <= modulo(to - from, 360)) &&
      elevation >= lowest &&
      elevation <= highest,
  );
}

/** Between the four nearest points. @type {(map: SoundMap, azimuth: number, elevation: number) => number} */
function valueAt({ azimuth_deg: azimuths, elevation_deg: elevations, values }, azimuth, elevation) {
  const row = (elevation - elevations[0]) / azimuths[1];
  if (row < 0 || row > values.length - 1) return 0;
  const column = azimuth / azimuths[1];
  const left = Math.floor(column) % azimuths.length;
  const right = (left + 1) % azimuths.length;
  const below = values[Math.floor(row)];
  const above = values[Math.ceil(row)];
  const low = below[left] + (below[right] - below[left]) * (column % 1);
  const high = above[left] + (above[right] - above[left]) * (column % 1);
  return low + (high - low) * (row % 1);
}

export class MapPainter {
  #image;
  /** The pixel, azimuth and elevation of each direction in view. A pixel shows the greatest of its own. */
  #samples;
  /** @type {number[]} */ #hatched = [];
  /** @type {SoundMap | undefined | null} */ #painted = null;

  /**
   * @param {Stream} stream
   * @param {Lens} lens
   */
  constructor(stream, lens) {
    const [width, height] = lens.reach.map((reach) => (2 * reach) / UNITS_A_PIXEL);
    this.#image = new ImageData(width, height);
    const samples = [];
    for (let pixel = 0; pixel < width * height; ++pixel) {
      const [x, y] = [pixel % width, Math.floor(pixel / width)];
      const directions = lens.directionsAt(
        [x, y].map((a, axis) => (a + 0.5) * UNITS_A_PIXEL - lens.reach[axis]),
      );
      for (const u of directions) samples.push(pixel, ...anglesOf(u));
      if ((x + y) % HATCH_PIXELS === 0 && directions.some((u) => isMasked(stream, u)))
        this.#hatched.push(pixel);
    }
    this.#samples = Float32Array.from(samples);
  }

  /** @param {SoundMap | undefined} map */
  paint(map) {
    if (map === this.#painted) return;
    this.#painted = map;
    const samples = this.#samples;
    const pixels = new Uint32Array(this.#image.data.buffer).fill(0);
    for (let i = 0, most = 0; map && i < samples.length; i += 3) {
      most = Math.max(samples[i] === samples[i - 3] ? most : 0, valueAt(map, samples[i + 1], samples[i + 2]));
      pixels[samples[i]] = colourOf(most);
    }
    for (const pixel of this.#hatched) this.#image.data.set(HATCH, 4 * pixel);
    show("map", this.#image);
  }
}
