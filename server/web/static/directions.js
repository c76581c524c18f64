// The sources, over the map of the sound, through a lens.

import { byId, pathThrough, setText, svg, tint } from "./dom.js";
import { RADIANS_PER_DEGREE, circleAround, coneTwin } from "./geometry.js";
import { RIM, asCamera, atAngle, circle, fromAbove, label } from "./lens.js";
import { MapPainter } from "./map.js";

/** @import { Lens } from "./lens.js" */
/** @import { DoaRecord, SoundMap, Source, Stream } from "./service.js" */

const TRAIL_RECORDS = 30;
const LEAST_CAMERA_SENSORS = 16;
const LABEL_OFFSET = 24;

/**
 * A wedge over the azimuths that the uncertainty allows, which widen towards the pole.
 * @param {Source} source
 */
function beam({ azimuth_deg: azimuth, std_deg: deviation, direction }) {
  const half = Math.min(179.9, deviation / Math.max(1e-3, Math.hypot(direction[0], direction[1])));
  const [from, to] = [azimuth - half, azimuth + half].map((angle) => atAngle(angle, RIM).join(" "));
  return svg("path", { class: "beam", d: `M0 0L${from}A${RIM} ${RIM} 0 ${half > 90 ? 1 : 0} 0 ${to}Z` });
}

/** Holds what changes only when the array is turned, or another lens is chosen. */
export class Directions {
  #stream;
  #lens;
  #painter;

  /**
   * @param {Stream} stream
   * @param {Lens["name"]} [wanted] By default a large flat array is a camera.
   */
  constructor(stream, wanted) {
    const { ambiguity, array, broadside, mask } = stream;
    const forward = ambiguity === "mirror" && typeof array.speed === "number" ? broadside : undefined;
    wanted ??= array.channels.length >= LEAST_CAMERA_SENSORS ? "camera" : "above";
    this.#stream = stream;
    this.#lens = forward && wanted === "camera" ? asCamera(forward) : fromAbove(stream);
    this.#painter = new MapPainter(stream, this.#lens);
    byId("polar-card").dataset.lens = this.#lens.name;
    byId("polar-grid").replaceChildren(...this.#lens.frame());
    setText(byId("polar-title"), this.#lens.title);
    byId("as-camera").hidden = !forward;
    byId("as-camera").setAttribute("aria-pressed", String(this.#lens.name === "camera"));
    const hatching = mask?.length ? " Hatched directions are masked." : "";
    setText(
      byId("polar-note"),
      `${this.#lens.note} A dot's shading spans one standard deviation.${hatching}`,
    );
  }

  /** @type {(sources: Source[], history: DoaRecord[], map?: SoundMap, playing?: number) => void} */
  draw(sources, history, map, playing) {
    const recent = history.slice(-TRAIL_RECORDS);
    /** @type {(source: Source, name: string, parts: SVGElement[]) => SVGElement} */
    const group = ({ id, active, direction }, name, parts) => {
      const states = [
        !active && "paused",
        this.#lens.hides(direction) && "hollow",
        id === playing && "playing",
      ];
      return svg(
        "g",
        { class: [name, tint(id), ...states.filter(Boolean)].join(" "), "data-id": id },
        ...parts,
      );
    };
    this.#painter.paint(map);
    const beams = this.#lens.name === "above" ? sources : [];
    byId("polar-beams").replaceChildren(...beams.map((source) => group(source, "wedge", [beam(source)])));
    byId("polar-sources").replaceChildren(
      ...sources.map((source) => group(source, "source", this.#marker(source, recent))),
    );
  }

  /** @type {(source: Source, recent: DoaRecord[]) => SVGElement[]} */
  #marker({ id, direction, std_deg: deviation }, recent) {
    const { project } = this.#lens;
    const place = project(direction);
    const trail = recent.flatMap((record) => record.sources.filter((source) => source.id === id));
    const spread = circleAround(direction, deviation * RADIANS_PER_DEGREE);
    const radius = Math.hypot(...place);
    const bearing = Math.atan2(-place[1], place[0]) / RADIANS_PER_DEGREE;
    return [
      svg("path", { class: "trail", d: pathThrough(trail.map((source) => project(source.direction))) }),
      this.#stream.ambiguity === "cone"
        ? circle(project(coneTwin(direction, this.#stream.mounted_sensors)), 7, "twin")
        : svg("path", { class: "spread", d: pathThrough(spread.map((u) => project(u, direction))) }),
      circle(place, 14, "halo"),
      circle(place, 6.5, "dot"),
      label(atAngle(bearing, radius + (radius > RIM / 2 ? -LABEL_OFFSET : LABEL_OFFSET)), String(id)),
    ];
  }
}
