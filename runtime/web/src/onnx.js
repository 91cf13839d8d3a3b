// Asks an ONNX model, through onnxruntime-web, for every direction of the table in ../wasm/table.h.

import { notAModel } from "./metadata.js";

/**
 * The `onnxruntime-web` module. Only what is used is named, so that the types need no such package.
 * @typedef {object} OnnxRuntime
 * @property {{create(model: Uint8Array, options?: any): Promise<any>}} InferenceSession
 * @property {new (type: "float32", data: Float32Array, dims: number[]) => unknown} Tensor
 */

// Beyond these the weights are damaged. The renderer would refuse such a filter.
const MOST_VALUE = 1e6;
const FAR_METRES = 1e30;

// All of ONNX Runtime's sessions share one WebAssembly instance, so models take turns.
let lastTurn = Promise.resolve();

/**
 * @param {import("./wasm.js").Wasm} wasm
 * @param {Uint8Array} bytes
 * @param {import("./metadata.js").OnnxInfo} info
 * @param {OnnxRuntime} ort
 */
export function tabulate(wasm, bytes, info, ort) {
  const turn = async () => {
    const session = await openSession(ort, bytes);
    try {
      await fillTable(wasm, info, ort, session);
    } finally {
      await session.release();
    }
  };
  return (lastTurn = lastTurn.then(turn, turn));
}

/**
 * @param {OnnxRuntime} ort
 * @param {Uint8Array} bytes
 */
function openSession(ort, bytes) {
  // A copy, because ONNX Runtime's proxy worker takes the caller's buffer away.
  return ort.InferenceSession.create(bytes.slice(), { logSeverityLevel: 4 }).catch((cause) => {
    if (!/backend/.test(String(cause))) throw notAModel(cause);
    throw new Error("ONNX Runtime did not start; check that its .wasm file is served", { cause });
  });
}

/**
 * @param {import("./wasm.js").Wasm} wasm
 * @param {import("./metadata.js").OnnxInfo} info
 * @param {OnnxRuntime} ort
 * @param {any} session
 */
async function fillTable(wasm, info, ort, session) {
  const { exports } = wasm;
  const { frequencies, taps, sampleRate, distanceMetres } = info;
  const hertz = wasm.copyIn(Float32Array.from(frequencies));
  wasm.check(exports.open_table(hertz, frequencies.length, taps, sampleRate, distanceMetres));

  const count = exports.ring_size();
  const directions = wasm.allocate(4 * 3 * count);
  for (let ring = 0; ring < exports.ring_count(); ring++) {
    exports.ring_directions(ring, info.axes, directions);
    /** @type {Record<string, unknown>} */
    const inputs = {
      direction: new ort.Tensor("float32", wasm.floats(directions, 3 * count), [count, 3]),
    };
    if (info.takesDistance) {
      // The table is for the measurements' distance, and is moved from there as any model's is.
      const metres = new Float32Array(count).fill(exports.distance_metres() || FAR_METRES);
      inputs.distance = new ort.Tensor("float32", metres, [count]);
    }
    const [filters, delays] = (await ask(session, inputs, info, count)).map((v) => wasm.copyIn(v));
    exports.fill_ring(
      ring,
      filters,
      delays,
      Number(info.output === "hrir"),
      Number(!info.splitDelay),
    );
    [filters, delays].forEach((address) => exports.release(address));
    await letThePageRun();
  }
  exports.release(directions);
  exports.finish_table();
}

/**
 * @param {any} session
 * @param {Record<string, unknown>} inputs
 * @param {import("./metadata.js").OnnxInfo} info
 * @param {number} count
 */
async function ask(session, inputs, { output, taps, frequencies }, count) {
  const mismatch = (/** @type {unknown} */ cause) => {
    throw new Error("the model's graph does not match its metadata; export it again", { cause });
  };
  const outputs = await session.run(inputs).catch(mismatch);
  const floatsPerEar = { [output]: output === "hrir" ? taps : 2 * frequencies.length, delay: 1 };
  return Object.entries(floatsPerEar).map(([name, floats]) => {
    const values = outputs[name]?.data;
    if (!(values instanceof Float32Array) || values.length !== 2 * count * floats) mismatch(name);
    for (let i = 0; i < values.length; i++) {
      if (Math.abs(values[i]) < MOST_VALUE) continue;
      throw new Error("the model's weights are damaged; copy or export it again");
    }
    return /** @type {Float32Array} */ (values);
  });
}

/** By a message, because a hidden tab's timers wait for a second each. */
function letThePageRun() {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resume) => {
    port1.onmessage = () => resume(port1.close());
    port2.postMessage(null);
  });
}
