// Compiled against the installed package, to check its types.

import { HrtfModel, HrtfRenderer, type HrtfPanner, type RendererOptions } from "hrtf-web";
import { HrtfAudio, HrtfListener } from "hrtf-web/three";
import * as onnxRuntime from "onnxruntime-web";
import { Mesh, PerspectiveCamera } from "three";

const context = new AudioContext();
const options: RendererOptions = { onnxRuntime, sources: 8 };
const renderer = await HrtfRenderer.create(context, await HrtfModel.load("subject.hrtf"), options);
renderer.connect(new GainNode(context)).gain.value = 0.5;
renderer.listener.forwardX.value = renderer.model.responseAt(1, 0, 0)[0].delay;
const panner: HrtfPanner = renderer.createPanner();
new OscillatorNode(context).connect(panner);
panner.positionX.linearRampToValueAtTime(1, renderer.latency);

const listener = await HrtfListener.create(new Uint8Array());
new PerspectiveCamera().add(listener);
new Mesh().add(new HrtfAudio(listener).setRefDistance(2).setVolume(0.5));

// @ts-expect-error a position has three parts
panner.setPosition(1, 2);
// @ts-expect-error a number is no model
await HrtfListener.create(7);
