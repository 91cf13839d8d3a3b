// The AudioWorklet's side. build.js embeds this file as text, so it can import nothing.

const AXES = ["X", "Y", "Z"];
const LISTENER = { position: [0, 0, 0], forward: [0, 0, -1], up: [0, 1, 0] };

/**
 * Each input is one panner. Its channels are the sound, x, y, z and the reference distance, and on
 * every second panner that an input gets, one more: that tells a new panner from the one before.
 */
class HrtfProcessor extends AudioWorkletProcessor {
  static parameterDescriptors = Object.entries(LISTENER).flatMap(([name, vector]) =>
    AXES.map((axis, i) => ({
      name: name + axis,
      defaultValue: vector[i],
      automationRate: "k-rate",
    })),
  );

  /** @type {import("./wasm.js").Exports | null} */
  #wasm;
  #buffers;
  #channelCounts;

  /** @param {{processorOptions: import("./renderer.js").ProcessorOptions}} options */
  constructor({ processorOptions: { code, memory, sources, frames } }) {
    super();
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(code));
    const wasm = /** @type {import("./wasm.js").Exports} */ (exports);
    // The page has opened the renderer, so that the audio thread only has to copy it.
    wasm.memory.grow((memory.byteLength - wasm.memory.buffer.byteLength) / 65536);
    new Uint8Array(wasm.memory.buffer).set(new Uint8Array(memory));
    this.#wasm = wasm;
    this.#buffers = Array.from(
      { length: sources + 2 },
      (_, row) => new Float32Array(wasm.memory.buffer, wasm.samples() + 4 * row * frames, frames),
    );
    this.#channelCounts = new Uint8Array(sources);
    this.port.onmessage = () => this.#close();
    this.port.postMessage("ready");
  }

  /** A browser may keep an ended processor for as long as its context, so the model is let go. */
  #close() {
    this.#wasm = null;
    this.#buffers = [];
    this.port.close();
  }

  /**
   * @param {Float32Array[][]} inputs
   * @param {Float32Array[][]} outputs
   * @param {Record<string, Float32Array>} listener
   */
  process(inputs, outputs, listener) {
    const wasm = this.#wasm;
    if (!wasm) return false;
    const { positionX, positionY, positionZ, forwardX, forwardY, forwardZ, upX, upY, upZ } =
      listener;
    wasm.set_listener(
      positionX[0],
      positionY[0],
      positionZ[0],
      forwardX[0],
      forwardY[0],
      forwardZ[0],
      upX[0],
      upY[0],
      upZ[0],
    );
    for (let source = 0; source < inputs.length; source++) {
      const channels = inputs[source];
      if (channels.length !== this.#channelCounts[source]) wasm.stop(source);
      this.#channelCounts[source] = channels.length;
      if (channels.length < 5) continue;
      this.#buffers[source].set(channels[0]);
      wasm.play(source, channels[1][0], channels[2][0], channels[3][0], channels[4][0]);
    }
    wasm.render();
    outputs[0][0].set(this.#buffers[inputs.length]);
    outputs[0][1].set(this.#buffers[inputs.length + 1]);
    return true;
  }
}

registerProcessor("hrtf-web", HrtfProcessor);
