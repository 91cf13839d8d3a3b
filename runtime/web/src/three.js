// Takes the place of three.js's AudioListener and PositionalAudio. One unit is a metre.

import { Audio, AudioContext, AudioListener, Quaternion, Vector3 } from "three";

import { HrtfRenderer } from "./renderer.js";

const [position, scale, forward, up] = Array.from({ length: 4 }, () => new Vector3());
const rotation = new Quaternion();

/** The head: add it to the camera. It serves three.js's own `Audio` objects too. */
export class HrtfListener extends AudioListener {
  /**
   * Takes and rejects what `HrtfRenderer.create` does, in three.js's audio context.
   * @param {import("./model.js").HrtfModel | import("./model.js").ModelSource} model
   * @param {import("./renderer.js").RendererOptions} [options]
   * @example camera.add(await HrtfListener.create("subject.hrtf"));
   */
  static async create(model, options) {
    const context = /** @type {BaseAudioContext} */ (AudioContext.getContext());
    return new HrtfListener(await HrtfRenderer.create(context, model, options));
  }

  /**
   * @private
   * @param {HrtfRenderer} renderer
   */
  constructor(renderer) {
    if (!(renderer instanceof HrtfRenderer)) {
      throw new TypeError("use `await HrtfListener.create(model)`; a listener cannot be cloned");
    }
    super();
    /** @readonly */
    this.renderer = renderer;
    renderer.connect(this.getInput());
  }

  /**
   * @override
   * @param {boolean} [force]
   */
  updateMatrixWorld(force) {
    super.updateMatrixWorld(force);
    follow(this);
  }

  /** Ends the renderer and all of the listener's sounds. @override */
  dispose() {
    super.dispose?.();
    this.renderer.dispose();
    this.gain.disconnect();
  }
}

/** A sound at its object's place. It is loaded and played as any three.js `Audio`. */
export class HrtfAudio extends Audio {
  /**
   * Throws if all of the renderer's `sources` are in use.
   * @param {HrtfListener} listener
   * @example mesh.add(new HrtfAudio(listener).setBuffer(buffer));
   */
  constructor(listener) {
    if (!(listener instanceof HrtfListener)) {
      throw new TypeError("an HrtfAudio needs the result of `await HrtfListener.create(model)`");
    }
    super(listener);
    this.gain.disconnect();
    /** @readonly */
    this.panner = listener.renderer.createPanner();
    this.gain.connect(this.panner);
  }

  getRefDistance() {
    return this.panner.refDistance;
  }

  /** @param {number} metres beyond which the level falls as 1/r; 0 means no loss */
  setRefDistance(metres) {
    this.panner.refDistance = metres;
    return this;
  }

  /**
   * Every way to start a sound passes here. It must start at its place, though no frame has been
   * drawn since it was put there.
   * @override
   */
  connect() {
    for (const object of [this.listener, this]) object.updateWorldMatrix(true, false);
    follow(/** @type {HrtfListener} */ (this.listener));
    this.#follow();
    return super.connect();
  }

  /**
   * @override
   * @param {boolean} [force]
   */
  updateMatrixWorld(force) {
    super.updateMatrixWorld(force);
    this.#follow();
  }

  /**
   * @override
   * @param {this} source
   * @param {boolean} [recursive]
   */
  copy(source, recursive) {
    return super.copy(source, recursive).setRefDistance(source.getRefDistance());
  }

  /** Ends the sound for good, and gives its place in the renderer to another. @override */
  dispose() {
    super.dispose?.();
    this.panner.dispose();
    if (this.isPlaying) this.stop();
  }

  #follow() {
    const { x, y, z } = position.setFromMatrixPosition(this.matrixWorld);
    const { positionX, positionY, positionZ } = this.panner;
    dropUnheard(this.context, [positionX, positionY, positionZ]);
    this.panner.setPosition(x, y, z);
  }
}

/** @param {HrtfListener} head */
function follow({ context, matrixWorld, renderer: { listener } }) {
  dropUnheard(context, Object.values(listener));
  matrixWorld.decompose(position, rotation, scale);
  forward.set(0, 0, -1).applyQuaternion(rotation);
  up.set(0, 1, 0).applyQuaternion(rotation);
  listener.setPosition(position.x, position.y, position.z);
  listener.setOrientation(forward.x, forward.y, forward.z, up.x, up.y, up.z);
}

/**
 * A context that waits for a click, or is paused, keeps every value that is set. Each frame would
 * then take longer than the last.
 * @param {BaseAudioContext} context
 * @param {AudioParam[]} parameters
 */
function dropUnheard({ state, currentTime }, parameters) {
  if (state === "running") return;
  for (const parameter of parameters) parameter.cancelScheduledValues(currentTime);
}
