// A model, with what the plots and the volume need to know of it.

import { HrtfModel } from "hrtf-web";
import * as onnxRuntime from "onnxruntime-web/wasm";

import { Fourier, magnitudes } from "./fourier.js";
import { vectorOf } from "./places.js";

onnxRuntime.env.wasm.numThreads = 1;

const SURVEY = [-60, -30, 0, 30, 60].flatMap((elevation) =>
  Array.from({ length: 12 }, (_, hour) => ({ azimuth: 30 * hour, elevation, distance: 1 })),
);

export class Head {
  #fourier;

  /** From a File or Blob. A wrong one is refused with a message for the user. */
  static async open(file) {
    return new Head(await HrtfModel.load(file, { onnxRuntime }));
  }

  /** @param {HrtfModel} model */
  constructor(model) {
    this.model = model;
    this.#fourier = model.taps && new Fourier(model.taps);
    /** A packed model does not say what was measured. */
    this.elevationRange = JSON.parse(model.metadata["hrtf.elevation_range"] ?? "[-90, 90]");
    /** The largest magnitude and sample, all around the head. A file's level may be anything. */
    this.peaks = { magnitude: 0, sample: 0 };
    for (const { magnitudes, response } of SURVEY.flatMap((place) => this.earsAt(place))) {
      this.peaks.magnitude = Math.max(this.peaks.magnitude, ...magnitudes);
      this.peaks.sample = Math.max(this.peaks.sample, ...(response ?? []).map(Math.abs));
    }
    if (!this.peaks.magnitude) throw new Error("it is silent in every direction; export it again");
  }

  /** [left, right]. The response is null if the model has only separate frequencies. */
  earsAt(place) {
    const { x, y, z } = vectorOf(place);
    return this.model.responseAt(x, y, z).map(({ spectrum, delay }) => ({
      magnitudes: magnitudes(spectrum),
      response: this.#fourier?.inverse(spectrum) ?? null,
      delay,
    }));
  }
}
