// The page's side of the AudioWorklet: one renderer, shared by many panners.

import { PROCESSOR_SOURCE } from "../dist/embedded.js";
import { Listener } from "./listener.js";
import { HrtfModel, wasmOf } from "./model.js";
import { HrtfPanner } from "./panner.js";
import { wasmCode } from "./wasm.js";

/**
 * @typedef {object} RendererSettings
 * @property {number} [sources] The most panners at one time, from 1 to 1024. The default is 64.
 */

/** @typedef {RendererSettings & import("./model.js").LoadOptions} RendererOptions */

/**
 * @typedef {object} ProcessorOptions
 * @property {Uint8Array<ArrayBuffer>} code
 * @property {ArrayBuffer} memory
 * @property {number} sources
 * @property {number} frames
 */

const MOST_SOURCES = 1024;
const PANNER_CHANNELS = 5;

/** @type {WeakMap<BaseAudioContext, Promise<void>>} */
const addedModules = new WeakMap();

/** Mixes its panners to stereo for headphones. Sound enters through the panners only. */
export class HrtfRenderer {
  #node;
  /** @type {Set<HrtfPanner>} */
  #panners = new Set();
  /** The unused inputs, and how many panners each has had. */
  #vacancies;
  #isDisposed = false;

  /**
   * Rejects with an `Error` that names the cause if the model cannot be loaded or played.
   * @param {BaseAudioContext} context at any sample rate
   * @param {HrtfModel | import("./model.js").ModelSource} model
   * @param {RendererOptions} [options]
   * @returns {Promise<HrtfRenderer>}
   * @example
   * const renderer = await HrtfRenderer.create(context, "subject.hrtf");
   * renderer.connect(context.destination);
   */
  static async create(context, model, { sources = 64, ...options } = {}) {
    if (!(context instanceof BaseAudioContext)) {
      throw new TypeError("the first argument must be an AudioContext");
    }
    if (!Number.isInteger(sources) || sources < 1 || sources > MOST_SOURCES) {
      throw new RangeError(
        `sources must be a whole number from 1 to ${MOST_SOURCES}, not ${sources}`,
      );
    }
    const loaded = model instanceof HrtfModel ? model : await HrtfModel.load(model, options);
    const { node, latency } = await whileOpen(context, () => startNode(context, loaded, sources));
    return new HrtfRenderer(node, loaded, latency);
  }

  /**
   * @private
   * @param {AudioWorkletNode} node
   * @param {HrtfModel} model
   * @param {number} latency
   */
  constructor(node, model, latency) {
    if (!(node instanceof AudioWorkletNode)) {
      throw new TypeError("use `await HrtfRenderer.create(context, model)`");
    }
    this.#node = node;
    this.#vacancies = Array.from({ length: node.numberOfInputs }, (_, input) => ({
      input,
      uses: 0,
    }));
    /** @readonly */
    this.context = node.context;
    /** @readonly */
    this.model = model;
    /** @readonly The head. Move this, and not `context.listener`, which a worklet cannot read. */
    this.listener = new Listener(node.parameters);
    /** @readonly Seconds added to the model's own delays. */
    this.latency = latency;
  }

  /**
   * A new source, at the origin. Throws if all of the renderer's `sources` are in use.
   * @example
   * const panner = renderer.createPanner();
   * panner.setPosition(-2, 0, 0);
   * source.connect(panner);
   */
  createPanner() {
    if (this.#isDisposed) throw new Error("the renderer has been disposed of");
    const vacancy = this.#vacancies.shift();
    if (!vacancy) {
      throw new RangeError(
        `all ${this.#panners.size} panners are in use; dispose() of one, ` +
          "or create the renderer with more `sources`",
      );
    }
    const numberOfInputs = PANNER_CHANNELS + (vacancy.uses++ % 2);
    const merger = new ChannelMergerNode(this.context, { numberOfInputs });
    const createdAt = this.context.currentTime;
    const panner = new HrtfPanner(merger, () => {
      // No block has had this panner, so the next must differ from the one before it.
      if (this.context.currentTime === createdAt) vacancy.uses--;
      this.#panners.delete(panner);
      this.#vacancies.push(vacancy);
    });
    merger.connect(this.#node, 0, vacancy.input);
    this.#panners.add(panner);
    return panner;
  }

  /**
   * Sends the stereo mix to a node, and returns that node.
   * @template {AudioNode} Destination
   * @param {Destination} destination
   */
  connect(destination) {
    this.#node.connect(destination);
    return destination;
  }

  /** @param {AudioNode} [destination] by default, all */
  disconnect(destination) {
    if (destination) this.#node.disconnect(destination);
    else this.#node.disconnect();
  }

  /** Ends the renderer and its panners at once. Without this, it lasts as long as its context. */
  dispose() {
    this.#isDisposed = true;
    for (const panner of this.#panners) panner.dispose();
    this.#node.port.postMessage("close");
    this.#node.disconnect();
  }
}

/**
 * A context that closes during the work makes it fail for misleading reasons, or never end.
 * @template Result
 * @param {BaseAudioContext} context
 * @param {() => Promise<Result>} work
 * @returns {Promise<Result>}
 */
function whileOpen(context, work) {
  return new Promise((resolve, reject) => {
    const isRefused = () => {
      if (context.state !== "closed") return false;
      reject(new Error("the audio context is closed; make a new one"));
      return true;
    };
    if (isRefused()) return;
    context.addEventListener("statechange", isRefused);
    work()
      .then(resolve, (error) => isRefused() || reject(error))
      .finally(() => context.removeEventListener("statechange", isRefused));
  });
}

/**
 * @param {BaseAudioContext} context
 * @param {HrtfModel} model
 * @param {number} sources
 */
async function startNode(context, model, sources) {
  await addProcessor(context);
  const { latencyFrames, ...processorOptions } = openScene(model, context, sources);
  const node = new AudioWorkletNode(context, "hrtf-web", {
    numberOfInputs: sources,
    outputChannelCount: [2],
    processorOptions,
  });
  await new Promise((resolve, reject) => {
    node.port.onmessage = resolve;
    node.onprocessorerror = ({ message }) =>
      reject(new Error(`the renderer did not start on the audio thread: ${message}`));
  });
  return { node, latency: latencyFrames / context.sampleRate };
}

/** @param {BaseAudioContext} context */
function addProcessor(context) {
  if (!context.audioWorklet) {
    throw new Error("there is no AudioWorklet here; serve the page over HTTPS or from localhost");
  }
  if (!addedModules.has(context)) {
    // From text, so that no bundler has to be told of a second file.
    const url = URL.createObjectURL(new Blob([PROCESSOR_SOURCE], { type: "text/javascript" }));
    const added = context.audioWorklet.addModule(url).catch((cause) => {
      throw new Error(
        "the AudioWorklet did not load; either the audio context is closed, " +
          "or a Content-Security-Policy does not allow blob: scripts",
        { cause },
      );
    });
    addedModules.set(
      context,
      added.finally(() => URL.revokeObjectURL(url)),
    );
  }
  return addedModules.get(context);
}

/**
 * Opens a C renderer beside the model, and returns a copy of the memory that holds both.
 * @param {HrtfModel} model
 * @param {BaseAudioContext & {renderQuantumSize?: number}} context
 * @param {number} sources
 */
function openScene(model, { sampleRate, renderQuantumSize: frames = 128 }, sources) {
  if (!model.taps) {
    throw new Error(
      "the model holds only separate frequencies, so it cannot be played; " +
        "export one from a SOFA file that has impulse responses",
    );
  }
  const wasm = wasmOf(model);
  try {
    wasm.check(wasm.exports.open_scene(sampleRate, sources, frames));
    const memory = wasm.exports.memory.buffer.slice(0);
    return { code: wasmCode(), memory, sources, frames, latencyFrames: wasm.exports.latency() };
  } finally {
    wasm.exports.close_scene();
  }
}
