// One source of a renderer.

import { setAll } from "./parameters.js";

const PANNER_NODE_ONLY = [
  "distanceModel",
  "rolloffFactor",
  "maxDistance",
  "coneInnerAngle",
  "coneOuterAngle",
  "coneOuterGain",
];

// Workers and server-side rendering have no Web Audio, and must still be able to import this.
/** @type {typeof GainNode} */
const Gain = globalThis.GainNode ?? class {};

/**
 * Places whatever is connected to it, mixed to mono. `HrtfRenderer.createPanner` makes one. It has
 * no output of its own: the renderer's output holds all of its panners.
 */
export class HrtfPanner extends Gain {
  /** In metres, as a `PannerNode`'s. @readonly @type {AudioParam} */
  positionX;
  /** @readonly @type {AudioParam} */
  positionY;
  /** @readonly @type {AudioParam} */
  positionZ;

  // Positions travel as channels beside the sound, so they keep time with it, offline too.
  #signals;
  #merger;
  #refDistance = 1;
  /** @type {(() => void) | null} */
  #onDispose;

  /**
   * Not for users: call `HrtfRenderer.createPanner`.
   * @param {ChannelMergerNode} merger in the layout that processor.js describes
   * @param {() => void} onDispose
   */
  constructor(merger, onDispose) {
    if (!(merger instanceof ChannelMergerNode)) throw new TypeError("use renderer.createPanner()");
    super(merger.context);
    super.connect(merger);
    this.#merger = merger;
    this.#onDispose = onDispose;
    this.#signals = [0, 0, 0, this.#refDistance].map((offset, index) => {
      const signal = new ConstantSourceNode(this.context, { offset });
      signal.offset.automationRate = "k-rate";
      signal.connect(merger, 0, 1 + index);
      signal.start();
      return signal;
    });
    [this.positionX, this.positionY, this.positionZ] = this.#signals.map((node) => node.offset);
  }

  /** Beyond this many metres the level falls as 1/r. It starts at 1; 0 means no loss. */
  get refDistance() {
    return this.#refDistance;
  }

  set refDistance(metres) {
    if (!Number.isFinite(metres) || metres < 0) {
      throw new RangeError(`refDistance must be 0 or more metres, not ${metres}`);
    }
    this.#signals[3].offset.value = this.#refDistance = metres;
  }

  /**
   * Throws a `TypeError` for NaN or infinity, and then stays where it is.
   * @param {number} x
   * @param {number} y
   * @param {number} z
   */
  setPosition(x, y, z) {
    setAll([this.positionX, this.positionY, this.positionZ], [x, y, z]);
  }

  /** Fades the sound out, and gives the panner's place in the renderer to another. */
  dispose() {
    if (!this.#onDispose) return;
    this.#merger.disconnect();
    super.disconnect();
    for (const signal of this.#signals) signal.stop();
    this.#onDispose();
    this.#onDispose = null;
  }

  /**
   * Throws, since a panner has no output.
   * @override
   * @returns {never}
   */
  connect() {
    throw new Error("a panner has no output of its own; connect its renderer instead");
  }

  /**
   * Throws likewise.
   * @override
   * @returns {never}
   */
  disconnect() {
    throw new Error("a panner has no output of its own; call dispose() to remove it");
  }
}

// Code written for PannerNode may set these, and would otherwise not learn that they do nothing.
for (const name of PANNER_NODE_ONLY) {
  Object.defineProperty(HrtfPanner.prototype, name, {
    set() {
      throw new TypeError(`an HrtfPanner has no ${name}; set refDistance, or change its gain`);
    },
  });
}
