// Fetches a model of either kind, checks it, and answers queries on the page's thread.

import { EXPORT_COMMAND, readInfo } from "./metadata.js";
import { tabulate } from "./onnx.js";
import { Wasm } from "./wasm.js";

/**
 * A `.hrtf` or `.onnx` file from `hrtf-export`: its address, or its content.
 * @typedef {string | URL | Blob | ArrayBuffer | ArrayBufferView} ModelSource
 */

/**
 * @typedef {object} LoadOptions
 * @property {import("./onnx.js").OnnxRuntime} [onnxRuntime] The `onnxruntime-web` module, which
 *   only an `.onnx` file needs.
 */

/**
 * @typedef {object} EarResponse
 * @property {Float32Array} spectrum A (real, imaginary) pair for each of the model's frequencies,
 *   with the signs and scale of NumPy's `rfft`. It includes the delay.
 * @property {number} delay In seconds.
 */

const CREDIT_KEYS = ["source_name", "source_licence", "source_credit", "prior_credit"];

/** @type {WeakMap<HrtfModel, Wasm>} */
const instances = new WeakMap();

/** @param {HrtfModel} model */
export const wasmOf = (model) => /** @type {Wasm} */ (instances.get(model));

/** One person's HRTF. It never changes, and any number of renderers may share it. */
export class HrtfModel {
  /**
   * Rejects with an `Error` that names the cause if the file is missing, damaged or no model.
   * @param {ModelSource} source
   * @param {LoadOptions} [options]
   * @returns {Promise<HrtfModel>}
   * @example const model = await HrtfModel.load("subject.hrtf");
   */
  static async load(source, { onnxRuntime } = {}) {
    const bytes = await bytesOf(source);
    const start = String.fromCharCode(...bytes.subarray(0, 64));
    refuseLookalikes(start);
    const wasm = await Wasm.start();
    if (start.startsWith("\x89HRTF")) {
      wasm.check(wasm.exports.open_packed(wasm.copyIn(bytes), bytes.length));
      return new HrtfModel(wasm, wasm.text(wasm.exports.credit()), {});
    }
    const info = readInfo(bytes);
    if (!onnxRuntime?.InferenceSession) {
      throw new Error(
        'an ONNX model needs the option { onnxRuntime: await import("onnxruntime-web") }; ' +
          "or pack it, with `hrtf pack subject.onnx -o subject.hrtf`",
      );
    }
    await tabulate(wasm, bytes, info, onnxRuntime);
    const credit = CREDIT_KEYS.map((key) => info.metadata[`hrtf.${key}`]).filter(Boolean);
    return new HrtfModel(wasm, credit.join("\n"), info.metadata);
  }

  /**
   * @private
   * @param {Wasm} wasm
   * @param {string} credit
   * @param {Record<string, string>} metadata
   */
  constructor(wasm, credit, metadata) {
    if (!(wasm instanceof Wasm)) throw new TypeError("use `await HrtfModel.load(source)`");
    const { exports } = wasm;
    instances.set(this, wasm);
    /** @readonly Of the spectra's bins, in Hz. */
    this.frequencies = wasm.floats(exports.frequencies_hz(), exports.bins());
    /** @readonly In Hz. Null if the model holds only separate frequencies, and cannot be played. */
    this.sampleRate = exports.sample_rate() || null;
    /** @readonly The length of the impulse responses; null likewise. */
    this.taps = exports.taps() || null;
    /** @readonly Of the measurements, in metres; null if unknown. */
    this.distance = exports.distance_metres() || null;
    /** @readonly Lines of text from the file: the measurements' name, licence and authors. */
    this.credit = credit.trim();
    /** @readonly An ONNX file's metadata, by key. A packed file has none. */
    this.metadata = metadata;
  }

  /**
   * What the head does to a source this many metres to its right, above it and behind it, without
   * the loss of level with distance. Throws for NaN or infinity.
   * @param {number} x
   * @param {number} y
   * @param {number} z
   * @returns {[left: EarResponse, right: EarResponse]}
   * @example const [left, right] = model.responseAt(-1, 0, 0);
   */
  responseAt(x, y, z) {
    const wasm = wasmOf(this);
    const floats = 2 * this.frequencies.length;
    const address = wasm.allocate(4 * (2 * floats + 2));
    const status = wasm.exports.query(x, y, z, address, address + 4 * 2 * floats);
    const values = wasm.floats(address, 2 * floats + 2);
    wasm.exports.release(address);
    wasm.check(status);
    const ear = (/** @type {number} */ side) => ({
      spectrum: values.slice(side * floats, (side + 1) * floats),
      delay: values[2 * floats + side],
    });
    return [ear(0), ear(1)];
  }
}

/**
 * A copy, so that the caller may reuse a buffer at once.
 * @param {ModelSource} source
 */
async function bytesOf(source) {
  if (typeof source === "string" || source instanceof URL) return fetched(source);
  if (source instanceof Blob) return new Uint8Array(await source.arrayBuffer());
  if (source instanceof ArrayBuffer) return new Uint8Array(source.slice(0));
  if (ArrayBuffer.isView(source)) {
    return new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
  }
  throw new TypeError(`a model is given as a URL, a Blob or bytes, not as ${String(source)}`);
}

/** @param {string | URL} url */
async function fetched(url) {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`the server answers ${response.status}`);
    return new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    const reason = /** @type {Error} */ (cause).message;
    throw new Error(`cannot fetch the model ${url} (${reason}); check its address`, { cause });
  }
}

/** @param {string} start the file's first bytes */
function refuseLookalikes(start) {
  if (start.startsWith("\x89HDF")) {
    throw new Error(`this is a SOFA file; make a model from it with ${EXPORT_COMMAND}`);
  }
  // Development servers answer with the front page for a file that they do not have.
  if (/^\s*<(!doctype|html)/i.test(start)) {
    throw new Error("this is a web page, not a model; check the model's address");
  }
}
