// Gives the scene's camera ears, and its objects their sounds.

import { HrtfAudio, HrtfListener } from "hrtf-web/three";

import { camera, others, source } from "./scene.js";
import { SCENE_SOUNDS } from "./sounds.js";

const FADE_MILLISECONDS = 150;

export class Player {
  #listener;
  #peak;
  #sound;
  #otherSounds = [];

  /** Silent until it has a sound and a volume. */
  static async start(head) {
    const listener = await HrtfListener.create(head.model, { sources: 1 + others.length });
    listener.context.resume();
    return new Player(listener, head.peaks.magnitude);
  }

  /** @param {HrtfListener} listener */
  constructor(listener, peak) {
    this.#listener = listener;
    this.#peak = peak;
    listener.gain.gain.value = 0;
    camera.add(listener);
  }

  /** `buffer` is a mono AudioBuffer at any rate. */
  loop(buffer) {
    end(this.#sound);
    this.#sound = this.#loopAt(source, buffer);
  }

  playOthers(on) {
    this.#otherSounds.forEach(end);
    this.#otherSounds = on ? others.map((it) => this.#loopAt(it, SCENE_SOUNDS[it.name]())) : [];
  }

  /** At 1, the model's strongest frequency passes unchanged from a metre away. */
  setVolume(share) {
    this.#listener.setMasterVolume(share / this.#peak);
  }

  stop() {
    this.setVolume(0);
    setTimeout(
      () => [this.#sound, ...this.#otherSounds, this.#listener].forEach(end),
      FADE_MILLISECONDS,
    );
  }

  #loopAt(object, buffer) {
    const sound = new HrtfAudio(this.#listener).setBuffer(buffer).setLoop(true);
    object.add(sound);
    return sound.play();
  }
}

const end = (object) => object?.removeFromParent().dispose();
