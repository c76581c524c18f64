// Plays one source as its samples come. An <audio> element would buffer seconds of them first, and would need
// the token in its URL; a worklet would need HTTPS.

/** @import { Service, Stream } from "./service.js" */

const WAV_HEADER_BYTES = 44;
const LEAD_S = 0.04; // Sound is queued this far ahead, to ride out the network's jitter.
const REVIEW_S = 1; // A burst or a fast sender adds to that. What was never needed for so long is cut out.

/** Queues 16-bit samples, cut anywhere, to sound back to back. */
class Speaker {
  #context;
  #headerBytesLeft = WAV_HEADER_BYTES;
  #partial = new Uint8Array();
  #nextSample = 0; // On the context's clock.
  #leastLead = Infinity; // In seconds, since the last review.
  #reviewed = 0;
  #samplesToCut = 0;

  /** @param {AudioContext} context At the samples' rate, so that the pieces join without a seam. */
  constructor(context) {
    this.#context = context;
  }

  /** @param {Uint8Array} piece */
  add(piece) {
    const skipped = Math.min(this.#headerBytesLeft, piece.length);
    this.#headerBytesLeft -= skipped;
    const bytes = new Uint8Array(this.#partial.length + piece.length - skipped);
    bytes.set(this.#partial);
    bytes.set(piece.subarray(skipped), this.#partial.length);
    const count = Math.floor(bytes.length / 2);
    this.#partial = bytes.slice(2 * count);
    const view = new DataView(bytes.buffer);
    this.#queue(Float32Array.from({ length: count }, (_, index) => view.getInt16(2 * index, true) / 32768));
  }

  /** @param {Float32Array} samples */
  #queue(samples) {
    const { sampleRate: rate, currentTime: now, destination } = this.#context;
    if (this.#nextSample < now * rate) {
      this.#nextSample = Math.ceil((now + LEAD_S) * rate);
      this.#samplesToCut = 0;
    }
    const cut = Math.min(this.#samplesToCut, samples.length);
    this.#samplesToCut -= cut;
    const length = samples.length - cut;
    if (length === 0) return;
    this.#review(now, rate);
    const buffer = new AudioBuffer({ length, sampleRate: rate });
    buffer.getChannelData(0).set(samples.subarray(cut));
    const node = new AudioBufferSourceNode(this.#context, { buffer });
    node.connect(destination);
    node.start(this.#nextSample / rate);
    this.#nextSample += length;
  }

  /**
   * @param {number} now
   * @param {number} rate
   */
  #review(now, rate) {
    this.#leastLead = Math.min(this.#leastLead, this.#nextSample / rate - now);
    if (now < this.#reviewed + REVIEW_S) return;
    if (this.#leastLead > 1.5 * LEAD_S) this.#samplesToCut = Math.round((this.#leastLead - LEAD_S) * rate);
    this.#leastLead = Infinity;
    this.#reviewed = now;
  }
}

export class Player {
  /** @type {number | undefined} The source that is playing. */ id;
  /** Why the last one did not play, or stopped by itself. */ notice = "";
  /** @type {AbortController | undefined} */ #playing;
  #service;
  #onChange;

  /**
   * @param {Service} service
   * @param {() => void} onChange
   */
  constructor(service, onChange) {
    this.#service = service;
    this.#onChange = onChange;
  }

  /** @param {string} notice */
  stop(notice = "") {
    this.#playing?.abort();
    this.id = undefined;
    this.notice = notice;
    this.#onChange();
  }

  /**
   * Call it upon a click or a key, or the browser will keep it silent.
   * @param {Stream} stream
   * @param {number} id
   */
  async toggle(stream, id) {
    if (id === this.id) return this.stop();
    if (stream.state === "ended") return this.stop("This stream has ended, so there is nothing to hear.");
    this.stop();
    this.id = id;
    const { signal } = (this.#playing = new AbortController());
    const notice = await this.#play(stream, id, signal).then(
      () => "The sound has ended.",
      (error) => `Source ${id} cannot be played. ${error.message}`,
    );
    if (!signal.aborted) this.stop(notice);
  }

  /**
   * @param {Stream} stream
   * @param {number} id
   * @param {AbortSignal} signal
   */
  async #play(stream, id, signal) {
    // The service's refusal comes first, since it says more than the browser's of an odd rate.
    const reader = await this.#service.listen(stream.stream, id, signal);
    const context = new AudioContext({ sampleRate: Math.round(stream.sample_rate) });
    try {
      const speaker = new Speaker(context);
      for (let piece = await reader.read(); !piece.done; piece = await reader.read())
        speaker.add(piece.value);
    } finally {
      context.close();
    }
  }
}
