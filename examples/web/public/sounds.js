// The sounds to place, as mono AudioBuffers that loop.

const RATE = 48000;
const noise = () => 2 * Math.random() - 1;

function buffer(samples) {
  const result = new AudioBuffer({ length: samples.length, sampleRate: RATE });
  result.copyToChannel(samples, 0);
  return result;
}

function shapedNoise(envelope) {
  const sample = (_, frame) => 0.6 * envelope(frame / RATE) * noise();
  return buffer(Float32Array.from({ length: 4 * RATE }, sample));
}

/** Karplus and Strong's string: a period of noise, averaged each time round. */
function plucks() {
  const semitones = [0, 7, 12, 16, 19, 16, 12, 7, -3, 4, 9, 12, 16, 12, 9, 4];
  const samples = new Float32Array((semitones.length * RATE) / 4);
  semitones.forEach((semitone, note) => {
    const string = Array.from({ length: Math.round(RATE / 196 / 2 ** (semitone / 12)) }, noise);
    for (let frame = 0; frame < RATE; frame++) {
      const at = frame % string.length;
      samples[((note * RATE) / 4 + frame) % samples.length] +=
        0.6 * string[at] * (1 - frame / RATE);
      string[at] = 0.497 * (string[at] + string[(at + 1) % string.length]);
    }
  });
  return buffer(samples);
}

/** Short falling whistles, as of a bird. */
function chirps() {
  const sample = (_, frame) => {
    const seconds = (frame / RATE) % 0.16;
    if (frame > 0.64 * RATE || seconds > 0.1) return 0;
    const phase = 2 * Math.PI * seconds * (4200 - 9000 * seconds);
    return (
      0.3 * Math.sin(10 * Math.PI * seconds) ** 2 * (Math.sin(phase) + 0.3 * Math.sin(2 * phase))
    );
  };
  return buffer(Float32Array.from({ length: 1.7 * RATE }, sample));
}

/** The sounds of the scene's other objects. */
export const SCENE_SOUNDS = {
  bird: chirps,
  clock: () => shapedNoise((seconds) => Math.exp(-120 * (seconds % 0.5))),
  fountain: () => shapedNoise((seconds) => 0.2 + 0.05 * Math.sin(7 * Math.PI * seconds)),
};

export const BUILT_IN_SOUNDS = {
  "Noise bursts": () => shapedNoise((seconds) => Math.sin(3 * Math.PI * seconds) ** 4),
  "Steady noise": () => shapedNoise(() => 0.6),
  "Plucked strings": plucks,
};

/** The mean of an audio file's channels, turned down if it passes full scale. */
export async function decodeSound(file) {
  const decoder = new OfflineAudioContext({ length: 1, sampleRate: RATE });
  const audio = await decoder.decodeAudioData(await file.arrayBuffer()).catch((cause) => {
    throw new Error("This browser cannot read it as audio. Try WAV, FLAC or MP3.", { cause });
  });
  const mono = new Float32Array(audio.length);
  for (let channel = 0; channel < audio.numberOfChannels; channel++) {
    audio.getChannelData(channel).forEach((sample, frame) => {
      mono[frame] += sample / audio.numberOfChannels;
    });
  }
  const peak = mono.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
  if (!Number.isFinite(peak)) throw new Error("It holds NaN or infinite samples.");
  if (!peak) throw new Error("It is silent, or its channels cancel when mixed to mono.");
  return buffer(peak > 1 ? mono.map((sample) => sample / peak) : mono);
}
