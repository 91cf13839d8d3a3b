// The head of a renderer.

import { setAll } from "./parameters.js";

/** Has the parameters and methods of Web Audio's `AudioListener`. */
export class Listener {
  /** @param {AudioParamMap} parameters the processor's */
  constructor(parameters) {
    const named = (/** @type {string} */ name) => /** @type {AudioParam} */ (parameters.get(name));
    /** @readonly */ this.positionX = named("positionX");
    /** @readonly */ this.positionY = named("positionY");
    /** @readonly */ this.positionZ = named("positionZ");
    /** @readonly */ this.forwardX = named("forwardX");
    /** @readonly */ this.forwardY = named("forwardY");
    /** @readonly */ this.forwardZ = named("forwardZ");
    /** @readonly */ this.upX = named("upX");
    /** @readonly */ this.upY = named("upY");
    /** @readonly */ this.upZ = named("upZ");
  }

  /**
   * The centre of the head, in metres.
   * @param {number} x
   * @param {number} y
   * @param {number} z
   */
  setPosition(x, y, z) {
    setAll([this.positionX, this.positionY, this.positionZ], [x, y, z]);
  }

  /**
   * Where the nose points, and the top of the head. Vectors that are zero or parallel leave the
   * head turned as it was.
   * @param {number} x
   * @param {number} y
   * @param {number} z
   * @param {number} xUp
   * @param {number} yUp
   * @param {number} zUp
   */
  setOrientation(x, y, z, xUp, yUp, zUp) {
    const { forwardX, forwardY, forwardZ, upX, upY, upZ } = this;
    setAll([forwardX, forwardY, forwardZ, upX, upY, upZ], [x, y, z, xUp, yUp, zUp]);
  }
}
