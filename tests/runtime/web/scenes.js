// The page's half of the tests here. Each scene is rendered offline, and returns what is heard.

import { HrtfModel, HrtfRenderer } from "hrtf-web";
import { HrtfAudio, HrtfListener } from "hrtf-web/three";
import * as onnxRuntime from "onnxruntime-web";
import * as THREE from "three";

export { HrtfModel, HrtfRenderer, onnxRuntime };

const models = new Map();
async function modelOf(name) {
  if (!models.has(name)) models.set(name, await HrtfModel.load(name, { onnxRuntime }));
  return models.get(name);
}

function bufferOf(context, samples) {
  const buffer = context.createBuffer(1, samples.length, context.sampleRate);
  buffer.copyToChannel(Float32Array.from(samples), 0);
  return buffer;
}

/** `actions` is a list of [frame, function]. */
async function heard(context, latency, actions = []) {
  for (const [frame, action] of actions) {
    // Half a frame early, since the time is rounded up to a block.
    context
      .suspend((frame - 0.5) / context.sampleRate)
      .then(action)
      .finally(() => context.resume());
  }
  const output = await context.startRendering();
  const ears = [0, 1].map((ear) => [...output.getChannelData(ear)]);
  return { ears, latency: Math.round(latency * context.sampleRate) };
}

export async function spectra({ name, positions }) {
  const model = await modelOf(name);
  return positions.map((at) => model.responseAt(...at).map((ear) => [...ear.spectrum, ear.delay]));
}

/**
 * A camera on a rig, and sounds on objects in a group. Each pose is {frame, rig, quaternion,
 * positions}. The first is never drawn: the sounds start straight after it is set.
 */
export async function inThree({ name, rate, sounds, poses, groupPosition, refDistance }) {
  const context = new OfflineAudioContext(2, sounds[0].length, rate);
  THREE.AudioContext.setContext(context);
  const listener = await HrtfListener.create(await modelOf(name));
  const [scene, rig, group] = [new THREE.Scene(), new THREE.Group(), new THREE.Group()];
  const camera = new THREE.PerspectiveCamera();
  scene.add(rig.add(camera.add(listener)), group);
  group.position.fromArray(groupPosition);
  const first = new HrtfAudio(listener).setBuffer(null).setRefDistance(refDistance);
  const audios = sounds.map((samples) => first.clone().setBuffer(bufferOf(context, samples)));
  group.add(...audios.map((audio) => new THREE.Object3D().add(audio)));
  const strike = (pose) => {
    rig.position.fromArray(pose.rig);
    camera.quaternion.fromArray(pose.quaternion);
    pose.positions.forEach((at, index) => group.children[index].position.fromArray(at));
  };
  strike(poses[0]);
  audios.forEach((audio) => audio.play());
  const draw = (pose) => () => (strike(pose), scene.updateMatrixWorld());
  return heard(
    context,
    listener.renderer.latency,
    poses.slice(1).map((it) => [it.frame, draw(it)]),
  );
}

async function stage(name, frames, options) {
  const context = new OfflineAudioContext(2, frames, 48000);
  const renderer = await HrtfRenderer.create(context, await modelOf(name), options);
  renderer.connect(context.destination);
  const play = (samples, position) => {
    const panner = renderer.createPanner();
    const source = new AudioBufferSourceNode(context, { buffer: bufferOf(context, samples) });
    panner.setPosition(...position);
    source.connect(panner);
    source.start();
    return panner;
  };
  return { context, renderer, play };
}

/** The source follows `path` [points][3] by automation alone. */
export async function automated({ name, sound, path }) {
  const { context, renderer, play } = await stage(name, sound.length);
  const panner = play(sound, [0, 0, 0]);
  [panner.positionX, panner.positionY, panner.positionZ].forEach((parameter, axis) =>
    parameter.setValueCurveAtTime(
      path.map((at) => at[axis]),
      0,
      sound.length / 48000,
    ),
  );
  return heard(context, renderer.latency);
}

/**
 * The only panner is disposed of at `frame`, and `unheard` more come and go at once. Then a new one
 * plays `second` on the right, or none.
 */
export async function replaced({ name, first, second, frame, unheard = 0 }) {
  const { context, renderer, play } = await stage(name, first.length, { sources: 1 });
  const panner = play(first, [-1, 0, 0]);
  const replace = () => {
    panner.dispose();
    panner.dispose();
    for (let count = 0; count < unheard; count++) renderer.createPanner().dispose();
    if (second) play(second, [1, 0, 0]);
  };
  return heard(context, renderer.latency, [[frame, replace]]);
}

/** The most values that wait in a parameter of the head or a sound, after frames without audio. */
export async function backlog({ name, frames }) {
  THREE.AudioContext.setContext(new OfflineAudioContext(2, 128, 48000));
  const listener = await HrtfListener.create(await modelOf(name));
  const sound = new HrtfAudio(listener);
  const { positionX, positionY, positionZ } = sound.panner;
  const parameters = [positionX, positionY, positionZ, ...Object.values(listener.renderer.listener)];
  // A browser does not show its list, so this one follows the rules of the specification.
  const lists = parameters.map((parameter) => {
    const waiting = [];
    Object.defineProperty(parameter, "value", {
      set(value) {
        waiting.push(value);
      },
    });
    parameter.cancelScheduledValues = (seconds) => seconds === 0 && waiting.splice(0);
    return waiting;
  });
  const scene = new THREE.Scene().add(listener, sound);
  for (let frame = 0; frame < frames; frame++) scene.updateMatrixWorld();
  return Math.max(...lists.map((waiting) => waiting.length));
}

// On the audio thread: answers any message with the number of WebAssembly memories still alive.
const COUNTER = `const memories = [];
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(module) {
    super(module);
    memories.push(new WeakRef(this.exports.memory));
  }
};
registerProcessor("counter", class extends AudioWorkletProcessor {
  constructor() {
    super();
    this.port.onmessage = () => {
      gc();
      this.port.postMessage(memories.filter((memory) => memory.deref()).length);
    };
  }
  process() { return true; }
});`;

/** Of two renderers, before and after one is disposed of. */
export async function memoriesKept({ name }) {
  const context = new AudioContext();
  const counter = new Blob([COUNTER], { type: "text/javascript" });
  await context.audioWorklet.addModule(URL.createObjectURL(counter));
  const { port } = new AudioWorkletNode(context, "counter");
  const count = () =>
    new Promise((resolve) => {
      port.onmessage = ({ data }) => resolve(data);
      port.postMessage(null);
    });
  const renderers = [];
  for (const model of [name, name]) renderers.push(await HrtfRenderer.create(context, model));
  const before = await count();
  renderers[0].dispose();
  // Two ports keep no order between them.
  let after = before;
  for (let tries = 0; after === before && tries < 100; tries++) after = await count();
  renderers[1].dispose();
  await context.close();
  return { before, after };
}
