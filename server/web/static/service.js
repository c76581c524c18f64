// The service's HTTP interface. Addresses are relative, so the page works under a proxy's prefix too.

/**
 * @typedef {object} SensorArray
 * @property {string} [name]
 * @property {number[][] | string} sensors Text for Ambisonics.
 * @property {number | string} speed It may be "auto".
 * @property {number[]} channels
 * @property {number} [sphere_radius]
 * @property {string} [responses]
 *
 * @typedef {object} Stream
 * @property {string} stream Its name.
 * @property {"running" | "ended"} state
 * @property {string} [end] Why it ended.
 * @property {number} [silent_s] How long its sender has sent nothing.
 * @property {number} started_unix_time
 * @property {string} format
 * @property {number} sample_rate
 * @property {number} interval Seconds between records.
 * @property {number[]} band
 * @property {"none" | "mirror" | "cone"} ambiguity
 * @property {SensorArray} array
 * @property {unknown} [position]
 * @property {number[]} [mounting]
 * @property {number[][]} mounted_sensors Metres, in the frame of the directions.
 * @property {number[]} [broadside] Straight ahead of a flat or line array.
 * @property {number[][]} [mask]
 * @property {number[][]} [mask_axes] The masks' x, y and z, which turn with the array.
 *
 * @typedef {object} Source
 * @property {number} id
 * @property {number} azimuth_deg
 * @property {number | null} elevation_deg
 * @property {number[]} direction
 * @property {number} std_deg
 * @property {number | null} range_m
 * @property {number} [slowness_s_per_km] If the speed is "auto".
 * @property {number} confidence
 * @property {number} power_db
 * @property {number[]} band_hz
 * @property {boolean} active False while a source that has paused is held.
 * @property {{frequencies_hz: number[], vectors: number[][][]}} [steering]
 *
 * @typedef {{azimuth_deg: number[], elevation_deg: number[], values: number[][]}} SoundMap
 *
 * @typedef {object} Moment What a history keeps of a record.
 * @property {number} seq
 * @property {number} t_end
 * @property {Pick<Source, "id" | "azimuth_deg" | "elevation_deg" | "active">[]} sources
 *
 * @typedef {object} DoaRecord
 * @property {number} seq
 * @property {number} t_end
 * @property {number} unix_time
 * @property {Source[]} sources
 * @property {number[]} levels_db
 * @property {SoundMap} [map]
 * @property {{skipped: number}} solver
 * @property {{code: string, message: string, channels?: number[]}[]} warnings
 *
 * @typedef {object} LocatedSource
 * @property {number} id
 * @property {number[]} position_m
 * @property {number} [lat]
 * @property {number} [lon]
 * @property {number} [alt]
 * @property {number} std_xy_m
 * @property {boolean} active
 * @property {{stream: string, id: number}[]} seen_by
 *
 * @typedef {object} PlacedArray
 * @property {string} stream
 * @property {number[]} position_m
 * @property {{id: number, direction: number[], active: boolean}[]} bearings
 *
 * @typedef {object} Positions
 * @property {LocatedSource[]} sources
 * @property {PlacedArray[]} arrays
 * @property {object} [origin] If the arrays are on the globe.
 * @property {{message: string}[]} warnings
 *
 * @typedef {{streams: Stream[], ingest_port: number}} Listing
 */

const TIMEOUT_MS = 8000;

export class Unauthorized extends Error {}

export class Service {
  token = "";

  /** @returns {Promise<Listing>} */
  async list() {
    const response = await this.#get("v1/streams", {}, AbortSignal.timeout(TIMEOUT_MS));
    if (!response.ok) throw new Error(`status ${response.status}`);
    return response.json();
  }

  /**
   * The newest record with its steering vectors, which are too bulky to ask for with every record.
   * @param {string} stream
   * @returns {Promise<DoaRecord | undefined>}
   */
  async newest(stream) {
    const response = await this.#get("v1/doas", { stream, steering: "1" }, AbortSignal.timeout(TIMEOUT_MS));
    return response.ok ? response.json() : undefined;
  }

  /**
   * @param {string} stream
   * @returns {Promise<Moment[]>}
   */
  async history(stream) {
    const response = await this.#get("v1/history", { stream }, AbortSignal.timeout(TIMEOUT_MS));
    return response.ok ? (await response.json()).records : [];
  }

  /**
   * Passes on a stream's records, and the positions from all streams, until the connection ends. An
   * EventSource would need the token in its URL, where proxies log it.
   * @param {string} stream
   * @param {boolean} map Whether the records are to have maps.
   * @param {AbortSignal} signal
   * @param {(record: DoaRecord) => void} onRecord
   * @param {(positions: Positions) => void} onPositions
   */
  async follow(stream, map, signal, onRecord, onPositions) {
    const response = await this.#get("v1/events", { stream, map: String(map), positions: "1" }, signal);
    if (!response.ok || !response.body) return;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let partial = "";
    for (let piece = await reader.read(); !piece.done && !signal.aborted; piece = await reader.read()) {
      const lines = (partial + piece.value).split("\n");
      partial = lines.pop() ?? "";
      for (const line of lines.filter((text) => text.startsWith("data:"))) {
        const message = JSON.parse(line.slice("data:".length));
        if (message.type === "doa") onRecord(message);
        if (message.type === "positions") onPositions(message);
      }
    }
  }

  /**
   * One source's sound, as the bytes of an endless WAV. Throws the service's reason if it refuses.
   * @param {string} stream
   * @param {number} id
   * @param {AbortSignal} signal
   */
  async listen(stream, id, signal) {
    const response = await this.#get("v1/audio", { stream, source: String(id), wait: "1" }, signal);
    if (!response.ok || !response.body) throw new Error((await response.json()).message);
    return response.body.getReader();
  }

  /**
   * @param {string} path
   * @param {Record<string, string>} query
   * @param {AbortSignal} signal
   */
  async #get(path, query, signal) {
    const pairs = Object.entries(query).map(([key, value]) => `${key}=${encodeURIComponent(value)}`);
    // A header holds bytes, so the token goes as UTF-8.
    const token = String.fromCharCode(...new TextEncoder().encode(this.token));
    const response = await fetch(pairs.length ? `${path}?${pairs.join("&")}` : path, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      cache: "no-store",
      signal,
    });
    if (response.status === 401) throw new Unauthorized();
    return response;
  }
}
