// Inverse real Fourier transforms of any length, with NumPy's signs and scales.
// A spectrum is a Float32Array of (real, imaginary) pairs.

export class Fourier {
  #cos;
  #sin;

  constructor(taps) {
    const angles = Float64Array.from({ length: taps }, (_, step) => (2 * Math.PI * step) / taps);
    this.#cos = angles.map(Math.cos);
    this.#sin = angles.map(Math.sin);
  }

  inverse(spectrum) {
    const [cos, sin, taps] = [this.#cos, this.#sin, this.#cos.length];
    const response = new Float32Array(taps);
    for (let bin = 0; 2 * bin <= taps; bin++) {
      const weight = (bin === 0 || 2 * bin === taps ? 1 : 2) / taps;
      const [real, imaginary] = [weight * spectrum[2 * bin], weight * spectrum[2 * bin + 1]];
      for (let tap = 0; tap < taps; tap++) {
        const step = (bin * tap) % taps;
        response[tap] += real * cos[step] - imaginary * sin[step];
      }
    }
    return response;
  }
}

export function magnitudes(spectrum) {
  const length = spectrum.length / 2;
  return Array.from({ length }, (_, bin) => Math.hypot(spectrum[2 * bin], spectrum[2 * bin + 1]));
}
