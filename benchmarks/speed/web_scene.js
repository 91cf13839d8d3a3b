// The page's half of web.py: the same sources on the same paths, through either kind of panner.

import { HrtfModel, HrtfRenderer } from "hrtf-web";
import * as onnxRuntime from "onnxruntime-web";

const RATE = 48000;
const POINTS_PER_SECOND = 100;
const METRES = 2;

const models = new Map();

export async function load(name) {
  models.set(name, await HrtfModel.load(name, { onnxRuntime }));
}

export const spectraAt = (name, positions) =>
  positions.map((at) =>
    models
      .get(name)
      .responseAt(...at)
      .map((ear) => [...ear.spectrum]),
  );

async function pannerMaker(context, name, sources) {
  if (name === "PannerNode") {
    return () => {
      const panner = new PannerNode(context, { panningModel: "HRTF" });
      panner.connect(context.destination);
      return panner;
    };
  }
  const renderer = await HrtfRenderer.create(context, models.get(name), { sources });
  renderer.connect(context.destination);
  return () => renderer.createPanner();
}

/** Returns a function that renders the scene, and gives the power of its last second. */
export async function prepare({ name, sources, capacity, turnsPerSecond, seconds }) {
  const context = new OfflineAudioContext(2, seconds * RATE, RATE);
  const makePanner = await pannerMaker(context, name, capacity);
  const buffer = context.createBuffer(1, RATE, RATE);
  buffer.copyToChannel(
    Float32Array.from({ length: RATE }, () => Math.random() - 0.5),
    0,
  );
  for (let index = 0; index < sources; index++) {
    const panner = makePanner();
    const elevation = ((0.618 * index) % 1) * 1.5 - 0.5;
    panner.positionY.value = METRES * Math.sin(elevation);
    for (const [parameter, wave] of [
      [panner.positionX, Math.sin],
      [panner.positionZ, Math.cos],
    ]) {
      const path = Float32Array.from({ length: seconds * POINTS_PER_SECOND }, (_, point) => {
        const azimuth = 2.4 * index + (2 * Math.PI * turnsPerSecond * point) / POINTS_PER_SECOND;
        return METRES * Math.cos(elevation) * wave(azimuth);
      });
      if (turnsPerSecond) parameter.setValueCurveAtTime(path, 0, seconds);
      else parameter.value = path[0];
      // Once a block, as ours are read. At the default, PannerNode takes a position for each sample.
      parameter.automationRate = "k-rate";
    }
    const source = new AudioBufferSourceNode(context, { buffer, loop: true });
    source.connect(panner);
    source.start(0, index / sources);
  }
  return async () => {
    const samples = (await context.startRendering()).getChannelData(0).subarray(-RATE);
    return samples.reduce((sum, sample) => sum + sample * sample, 0) / RATE;
  };
}
