// Queries of one model, the same whichever export options it has.

import { delayed, Fourier, magnitudes } from "./fourier.js";
import { checkSignature, notOnnx, readInfo, TO_AXES } from "./metadata.js";
import * as ort from "./ort/ort.wasm.bundle.min.mjs";

ort.env.wasm.numThreads = 1;

// Measurements that claim to be nearer than this count as far away.
const NEAREST_METRES = 0.147;
const SURVEY = [-60, -30, 0, 30, 60].flatMap((elevation) =>
  Array.from({ length: 12 }, (_, hour) => ({ azimuth: 30 * hour, elevation })),
);

// All sessions share one WebAssembly instance, so calls into it take turns.
let lastCall = Promise.resolve();
const inTurn = (call) => (lastCall = lastCall.then(call, call));

export class Model {
  #session;
  #fourier;

  /** From a File or Blob. A wrong one is refused with a message for the user. */
  static async open(file) {
    checkSignature(new Uint8Array(await file.slice(0, 8).arrayBuffer()));
    const bytes = new Uint8Array(await file.arrayBuffer());
    const info = readInfo(bytes);
    const options = { logSeverityLevel: 4 };
    const session = await inTurn(() => ort.InferenceSession.create(bytes, options)).catch(
      (error) => {
        if (!/backend/.test(error.message)) throw notOnnx(error);
        throw new Error("ONNX Runtime did not start. Check that the server runs, and reload.");
      },
    );
    const model = new Model(session, info);
    try {
      await model.#survey();
    } catch (error) {
      model.close();
      throw error;
    }
    return model;
  }

  constructor(session, info) {
    this.#session = session;
    this.#fourier = info.taps && new Fourier(info.taps);
    this.info = info;
    /** The largest magnitude and sample, all around the head. A file's level may be anything. */
    this.peaks = { magnitude: 0, sample: 0 };
  }

  /**
   * For each {azimuth, elevation} in degrees, [left, right], each {magnitudes, response, delay}.
   * The response includes the delay, and is null if the model has only separate frequencies.
   */
  async query(directions) {
    const { axes, output, taps, frequencies } = this.info;
    const vectors = directions.map(sofaVector).flatMap(TO_AXES.get(axes));
    const direction = new ort.Tensor("float32", vectors, [directions.length, 3]);
    const inputs = { direction };
    if (this.info.takesDistance) {
      const metres = this.info.distanceMetres >= NEAREST_METRES ? this.info.distanceMetres : 1e30;
      inputs.distance = new ort.Tensor("float32", Array(directions.length).fill(metres));
    }
    const outputs = await inTurn(() => this.#session.run(inputs)).catch((cause) => ({
      cause,
    }));
    const [filters, delays] = [outputs[output]?.data, outputs.delay?.data];
    const size = output === "hrir" ? taps : 2 * frequencies.length;
    if (delays?.length !== 2 * directions.length || filters?.length !== delays.length * size) {
      throw new Error("Its graph does not match its metadata. Export it again.", outputs);
    }
    if (!filters.every(Number.isFinite) || !delays.every(Number.isFinite)) {
      throw new Error("Its weights are damaged. Copy or export it again.");
    }
    const ear = (row) => this.#ear(filters.slice(row * size, (row + 1) * size), delays[row]);
    return directions.map((_, index) => [ear(2 * index), ear(2 * index + 1)]);
  }

  close() {
    inTurn(() => this.#session.release());
  }

  #ear(filter, delay) {
    const { output, splitDelay, frequencies, taps } = this.info;
    let spectrum = output === "hrir" ? this.#fourier.forward(filter) : filter;
    if (splitDelay) spectrum = delayed(spectrum, frequencies, delay);
    // A real filter's Nyquist bin is real.
    if (taps && taps % 2 === 0) spectrum[taps + 1] = 0;
    const response = taps ? this.#fourier.inverse(spectrum) : null;
    return { magnitudes: magnitudes(spectrum), response, delay };
  }

  async #survey() {
    for (const { magnitudes, response } of (await this.query(SURVEY)).flat()) {
      this.peaks.magnitude = Math.max(this.peaks.magnitude, ...magnitudes);
      this.peaks.sample = Math.max(this.peaks.sample, ...(response ?? []).map(Math.abs));
    }
    if (!this.peaks.magnitude) throw new Error("It is silent in every direction. Export it again.");
  }
}

function sofaVector({ azimuth, elevation }) {
  const [around, up] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
  return [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
}
