// Plays a looped sound through a model, and makes it follow a direction.

const LEG_SECONDS = 0.02;
// A crossfade between filters with different delays is a comb, so neighbours are kept close.
const MOST_DEGREES_PER_FILTER = 1.5;
const MOST_FILTERS_PER_LEG = 8;
const FADE_SECONDS = 0.02;

export class Player {
  #model;
  #context;
  #convolver;
  #volume;
  #source;
  #sent;
  #goal;
  #following = false;
  #stopped = false;

  /** Silent until it has a sound and a volume. */
  static async start(model, direction) {
    const player = new Player();
    const { sampleRate } = model.info;
    // The browser converts from the model's rate to the device's.
    const context = new AudioContext({ sampleRate });
    await context.audioWorklet.addModule("convolver.js");
    const [filter] = await filtersAt(model, [direction]);
    player.#convolver = new AudioWorkletNode(context, "convolver", {
      channelCount: 1,
      channelCountMode: "explicit",
      outputChannelCount: [2],
      processorOptions: { filter, legFrames: Math.round(LEG_SECONDS * sampleRate) },
    });
    player.#volume = new GainNode(context, { gain: 0 });
    player.#convolver.connect(player.#volume).connect(context.destination);
    player.#model = model;
    player.#context = context;
    player.#sent = direction;
    return player;
  }

  /** `buffer` is a mono AudioBuffer at any rate. */
  loop(buffer) {
    this.#source?.stop();
    this.#source = new AudioBufferSourceNode(this.#context, { buffer, loop: true });
    this.#source.connect(this.#convolver);
    this.#source.start();
  }

  /** At 1, the model's strongest frequency passes unchanged. */
  setVolume(share) {
    const gain = share / this.#model.peaks.magnitude;
    this.#volume.gain.setTargetAtTime(gain, this.#context.currentTime, FADE_SECONDS);
  }

  /** A query that fails twice rejects this move; the next one goes on from where it stopped. */
  async moveTo(direction) {
    this.#goal = direction;
    if (this.#following) return;
    this.#following = true;
    try {
      while (!this.#stopped && this.#sent !== this.#goal) {
        const path = nextLeg(this.#sent, this.#goal);
        const ask = () => filtersAt(this.#model, path);
        const filters = await ask().catch(ask);
        await new Promise((ready) => {
          this.#convolver.port.onmessage = ready;
          this.#convolver.port.postMessage(filters);
        });
        this.#sent = path.at(-1);
      }
    } catch (error) {
      // Stopping closes the model under a query.
      if (!this.#stopped) throw error;
    } finally {
      this.#following = false;
    }
  }

  stop() {
    this.#stopped = true;
    this.setVolume(0);
    setTimeout(() => this.#context.close(), 10 * FADE_SECONDS * 1000);
  }
}

async function filtersAt(model, directions) {
  return (await model.query(directions)).map((ears) => ears.map((ear) => ear.response));
}

/** Directions on the short way round, ending with `goal` itself if one leg can reach it. */
function nextLeg(start, goal) {
  const around = ((goal.azimuth - start.azimuth + 540) % 360) - 180;
  const up = goal.elevation - start.elevation;
  const steps = Math.ceil(Math.hypot(around, up) / MOST_DEGREES_PER_FILTER) || 1;
  return Array.from({ length: Math.min(steps, MOST_FILTERS_PER_LEG) }, (_, index) => {
    const share = (index + 1) / steps;
    const azimuth = (start.azimuth + share * around) % 360;
    return share === 1 ? goal : { azimuth, elevation: start.elevation + share * up };
  });
}
