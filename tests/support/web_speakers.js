// Added to a page by the web tests: audio contexts from which the speakers' sound can be read.

const RATE = 48000;
const BLOCK = 128;
const KEPT_FRAMES = 32768;

function withSpeakers(Context) {
  return class extends Context {
    #speakers = new GainNode(this, { channelCount: 2, channelCountMode: "explicit" });
    #ears = [0, 1].map(() => new AnalyserNode(this, { fftSize: KEPT_FRAMES }));

    constructor(...options) {
      super(...options);
      const splitter = this.#speakers.connect(new ChannelSplitterNode(this));
      this.#ears.forEach((ear, side) => splitter.connect(ear, side).connect(super.destination));
      window.speakers = this;
    }

    get destination() {
      return this.#speakers;
    }

    /** [2][frames] */
    latest(frames) {
      return this.#ears.map((ear) => {
        const samples = new Float32Array(KEPT_FRAMES);
        ear.getFloatTimeDomainData(samples);
        return [...samples.subarray(-frames)];
      });
    }
  };
}

/** Plays in real time, and like a browser's own only once the page resumes it. */
window.LiveContext = class extends withSpeakers(AudioContext) {
  constructor() {
    super();
    this.suspend();
  }
};

/** Its time passes only in `listen`, so that what is heard does not depend on the machine's load. */
window.SteppedContext = class extends withSpeakers(OfflineAudioContext) {
  #frame = 0;
  #isResumed = false;

  constructor() {
    super(2, 20 * RATE, RATE);
  }

  async resume() {
    this.#isResumed = true;
  }

  /** [2][frames]: the next sound, in whole blocks. */
  async listen(frames) {
    if (!this.#isResumed) throw new Error("the page has not resumed its context");
    const heard = [[], []];
    while (heard[0].length < frames) {
      const step = Math.min(BLOCK * Math.ceil((frames - heard[0].length) / BLOCK), KEPT_FRAMES);
      // Half a frame early, since the time is rounded up to a block.
      const paused = this.suspend((this.#frame + step - 0.5) / RATE);
      if (this.#frame) super.resume();
      else this.startRendering();
      await paused;
      this.#frame += step;
      this.latest(step).forEach((ear, side) => (heard[side] = heard[side].concat(ear)));
    }
    return heard;
  }
};
