// An ONNX model's metadata, as docs/model-file.md specifies it.

const FORMAT_VERSION = 2;
// In the order of hrtf_axes.
const AXES = ["sofa", "unity", "unreal", "godot"];
// Field numbers in onnx.proto, and protobuf's wire types.
const [METADATA_PROPS, KEY, VALUE] = [14, 1, 2];
const [VARINT, BYTES] = [0, 2];

export const EXPORT_COMMAND = "`hrtf-export subject.sofa -o subject.hrtf`";

/** @param {unknown} [cause] */
export const notAModel = (cause) =>
  new Error(
    "this is neither a packed model nor an ONNX file, or it is damaged or cut short; " +
      "copy or export it again",
    { cause },
  );

/** @param {string} fault */
const damaged = (fault) => new Error(`the model's metadata is damaged (${fault}); export it again`);

/** @typedef {ReturnType<typeof readInfo>} OnnxInfo */

/** @param {Uint8Array} bytes */
export function readInfo(bytes) {
  const metadata = metadataOf(bytes);
  if (!metadata.has("hrtf.format_version")) {
    throw new Error(`this ONNX file is not an HRTF model; make one with ${EXPORT_COMMAND}`);
  }
  /** @type {(name: string, isValid: (value: any) => boolean, parse?: Function) => any} */
  const read = (name, isValid, parse = JSON.parse) => {
    try {
      const value = parse(metadata.get(`hrtf.${name}`) ?? "");
      if (isValid(value)) return value;
    } catch {
      // Missing or not JSON: reported below, like any other wrong value.
    }
    throw damaged(`hrtf.${name}`);
  };
  /** @type {typeof read} */
  const optional = (name, isValid) => (metadata.has(`hrtf.${name}`) ? read(name, isValid) : 0);
  const isCount = (/** @type {number} */ value) => Number.isInteger(value) && value > 0;
  const isFlag = (/** @type {unknown} */ value) => typeof value === "boolean";

  const version = read("format_version", isCount);
  if (version > FORMAT_VERSION) {
    throw new Error(
      `the model has format version ${version}, but this package reads up to ${FORMAT_VERSION}; ` +
        "upgrade hrtf-web",
    );
  }
  const info = {
    metadata: Object.fromEntries(metadata),
    /** @type {number[]} */
    frequencies: read("frequencies", (values) => values.length && values.every(Number.isFinite)),
    sampleRate: Number(optional("sample_rate", (rate) => Number.isFinite(rate) && rate > 0)),
    taps: Number(optional("taps", isCount)),
    output: String(read("output", (name) => name === "hrtf" || name === "hrir", String)),
    splitDelay: Boolean(read("split_delay", isFlag)),
    axes: AXES.indexOf(read("axes", (name) => AXES.includes(name), String)),
    takesDistance: Boolean(optional("distance_input", isFlag)),
    distanceMetres: Number(optional("distance", Number.isFinite)),
  };
  checkBins(info);
  return info;
}

/** @param {{frequencies: number[], sampleRate: number, taps: number, output: string}} info */
function checkBins({ frequencies, sampleRate, taps, output }) {
  if (!sampleRate && !taps && output === "hrtf") return;
  const areBins = frequencies.every(
    (hz, bin) => Math.abs(hz - (bin * sampleRate) / taps) <= 1e-6 * hz,
  );
  if (frequencies.length !== Math.floor(taps / 2) + 1 || !areBins) {
    throw damaged("hrtf.frequencies does not match hrtf.sample_rate and hrtf.taps");
  }
}

/**
 * onnxruntime-web does not give out a model's metadata, so it is read from the file.
 * @param {Uint8Array} bytes
 */
function metadataOf(bytes) {
  const decoder = new TextDecoder();
  /** @type {Map<string, string>} */
  const metadata = new Map();
  if (!bytes.length) throw notAModel();
  for (const [field, content] of fieldsOf(bytes)) {
    if (field !== METADATA_PROPS) continue;
    const entry = new Map(fieldsOf(content));
    metadata.set(decoder.decode(entry.get(KEY)), decoder.decode(entry.get(VALUE)));
  }
  return metadata;
}

/**
 * Yields the number and the content of each field of a protobuf message that holds bytes.
 * @param {Uint8Array} message
 * @returns {Generator<[number, Uint8Array]>}
 */
function* fieldsOf(message) {
  let at = 0;
  const varint = () => {
    for (let value = 0, scale = 1; at < message.length; scale *= 128) {
      value += (message[at] & 127) * scale;
      if (message[at++] < 128) return value;
    }
    throw notAModel();
  };
  while (at < message.length) {
    const [tag, value] = [varint(), varint()];
    if (tag % 8 === VARINT) continue;
    if (tag % 8 !== BYTES || !(at + value <= message.length)) throw notAModel();
    yield [Math.floor(tag / 8), message.subarray(at, (at += value))];
  }
}
