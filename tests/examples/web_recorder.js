// Added to the page by test_web_demo.py: records whatever reaches the speakers.

const RECORDER = `registerProcessor("recorder", class extends AudioWorkletProcessor {
  process([ears]) {
    if (ears.length) this.port.postMessage(ears.map((ear) => [...ear]));
    return true;
  }
});`;

window.heard = [[], []];
const { connect } = AudioNode.prototype;

AudioNode.prototype.connect = function (target, ...ports) {
  if (target instanceof AudioDestinationNode) listenTo(this);
  return connect.call(this, target, ...ports);
};

async function listenTo(node) {
  const source = new Blob([RECORDER], { type: "text/javascript" });
  await node.context.audioWorklet.addModule(URL.createObjectURL(source));
  const recorder = new AudioWorkletNode(node.context, "recorder", { numberOfOutputs: 0 });
  recorder.port.onmessage = ({ data }) => data.forEach((ear, side) => window.heard[side].push(...ear));
  connect.call(node, recorder);
}
