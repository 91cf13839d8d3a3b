// One instance of the WebAssembly module: the C library, and the files in ../wasm.

import { WASM_BASE64 } from "../dist/embedded.js";

/**
 * @typedef {"allocate" | "release" | "status_text" | "open_packed" | "open_table" | "ring_count"
 *   | "ring_size" | "ring_directions" | "fill_ring" | "finish_table" | "bins" | "taps"
 *   | "sample_rate" | "distance_metres" | "frequencies_hz" | "credit" | "query" | "open_scene"
 *   | "close_scene" | "samples" | "latency" | "set_listener" | "play" | "stop" | "render"} Call
 * @typedef {Record<Call, (...values: number[]) => number> & {memory: WebAssembly.Memory}} Exports
 */

/** @type {Uint8Array<ArrayBuffer> | undefined} */
let code;
export const wasmCode = () => (code ??= Uint8Array.from(atob(WASM_BASE64), (c) => c.charCodeAt(0)));

export class Wasm {
  static async start() {
    const { instance } = await WebAssembly.instantiate(wasmCode()).catch((cause) => {
      throw new Error(
        "WebAssembly with SIMD did not start; update the browser, or allow 'wasm-unsafe-eval' " +
          "in the page's Content-Security-Policy",
        { cause },
      );
    });
    return new Wasm(/** @type {Exports} */ (instance.exports));
  }

  /** @param {Exports} exports */
  constructor(exports) {
    this.exports = exports;
  }

  /** @param {number} status an hrtf_status, which is thrown unless it is HRTF_OK */
  check(status) {
    if (status) throw new Error(this.text(this.exports.status_text(status)));
  }

  /** @param {number} bytes */
  allocate(bytes) {
    const address = this.exports.allocate(bytes) >>> 0;
    if (!address) throw new Error("the model does not fit into WebAssembly's memory");
    return address;
  }

  /**
   * Returns the address of a copy.
   * @param {Uint8Array | Float32Array} values
   */
  copyIn({ buffer, byteOffset, byteLength }) {
    const address = this.allocate(byteLength);
    const bytes = new Uint8Array(buffer, byteOffset, byteLength);
    new Uint8Array(this.exports.memory.buffer).set(bytes, address);
    return address;
  }

  /**
   * A copy, since a view would end when the memory grows.
   * @param {number} address
   * @param {number} count
   */
  floats(address, count) {
    return new Float32Array(this.exports.memory.buffer, address >>> 0, count).slice();
  }

  /** @param {number} address */
  text(address) {
    const bytes = new Uint8Array(this.exports.memory.buffer, address >>> 0);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }
}
