// A model file's metadata, as docs/model-file.md specifies it.

const FORMAT_VERSION = 2;
const EXPORT_COMMAND = "hrtf-export subject.sofa -o subject.onnx";
// Field numbers in onnx.proto, and protobuf's wire types.
const [METADATA_PROPS, KEY, VALUE] = [14, 1, 2];
const [VARINT, BYTES] = [0, 2];

/** From SOFA's frame to the one in which a model takes directions. */
export const TO_AXES = new Map([
  ["sofa", ([front, left, up]) => [front, left, up]],
  ["unity", ([front, left, up]) => [-left, up, front]],
  ["unreal", ([front, left, up]) => [front, -left, up]],
  ["godot", ([front, left, up]) => [-left, up, -front]],
]);

export const notOnnx = (cause) =>
  new Error("It is not an ONNX file, or it is damaged or cut short. Copy or export it again.", {
    cause,
  });

const damaged = (fault) => new Error(`Its metadata is damaged (${fault}). Export it again.`);

/** Refuses, by their first bytes, the files that are most often mistaken for a model. */
export function checkSignature(bytes) {
  const start = String.fromCharCode(...bytes.subarray(0, 8));
  if (start.startsWith("\x89HDF")) {
    throw new Error(`It is a SOFA file. Make a model from it with: ${EXPORT_COMMAND}`);
  }
  if (start.startsWith("\x89HRTF")) {
    throw new Error("It is a packed model, for the C library. Open the .onnx it was made from.");
  }
}

export function readInfo(bytes) {
  const metadata = metadataOf(bytes);
  if (!metadata.has("hrtf.format_version")) {
    throw new Error(`It is an ONNX file, but not an HRTF model. Make one with: ${EXPORT_COMMAND}`);
  }
  const read = (name, isValid, parse = JSON.parse) => {
    try {
      const value = parse(metadata.get(`hrtf.${name}`));
      if (isValid(value)) return value;
    } catch {
      // Missing or not JSON: reported below, like any other wrong value.
    }
    throw damaged(`hrtf.${name}`);
  };
  const optional = (name, isValid) => (metadata.has(`hrtf.${name}`) ? read(name, isValid) : null);
  const isCount = (value) => Number.isInteger(value) && value > 0;
  const areNumbers = (values) => values.length > 0 && values.every(Number.isFinite);

  const version = read("format_version", isCount);
  if (version > FORMAT_VERSION) {
    throw new Error(
      `It has format version ${version}, but this page reads up to ${FORMAT_VERSION}. ` +
        "Update hrtf-pinn.",
    );
  }
  const info = {
    frequencies: read("frequencies", areNumbers),
    sampleRate: optional("sample_rate", (rate) => Number.isFinite(rate) && rate > 0),
    taps: optional("taps", isCount),
    networks: read("networks", isCount),
    output: read("output", (name) => name === "hrtf" || name === "hrir", String),
    splitDelay: read("split_delay", (flag) => typeof flag === "boolean"),
    axes: read("axes", (name) => TO_AXES.has(name), String),
    takesDistance: optional("distance_input", (flag) => typeof flag === "boolean"),
    distanceMetres: optional("distance", Number.isFinite),
    elevationRange: read("elevation_range", (pair) => areNumbers(pair) && pair.length === 2),
    sourceName: metadata.get("hrtf.source_name"),
    licence: metadata.get("hrtf.source_licence"),
    credit: metadata.get("hrtf.source_credit"),
    priorCredit: metadata.get("hrtf.prior_credit"),
  };
  checkBins(info);
  return info;
}

function checkBins({ frequencies, sampleRate, taps, output }) {
  if (!sampleRate && !taps && output === "hrtf") return;
  const isBin = (hz, bin) => Math.abs(hz - (bin * sampleRate) / taps) <= 1e-6 * hz;
  if (frequencies.length !== Math.floor(taps / 2) + 1 || !frequencies.every(isBin)) {
    throw damaged("hrtf.frequencies does not match hrtf.sample_rate and hrtf.taps");
  }
}

// onnxruntime-web does not give out a model's metadata, so it is read from the file.
function metadataOf(bytes) {
  const decoder = new TextDecoder();
  const metadata = new Map();
  if (!bytes.length) throw notOnnx();
  for (const [field, content] of fieldsOf(bytes)) {
    if (field !== METADATA_PROPS) continue;
    const entry = new Map(fieldsOf(content));
    metadata.set(decoder.decode(entry.get(KEY)), decoder.decode(entry.get(VALUE)));
  }
  return metadata;
}

/** Yields [number, bytes] for each field of a protobuf message that holds bytes. */
function* fieldsOf(message) {
  let at = 0;
  const varint = () => {
    for (let value = 0, scale = 1; at < message.length; scale *= 128) {
      value += (message[at] & 127) * scale;
      if (message[at++] < 128) return value;
    }
    throw notOnnx();
  };
  while (at < message.length) {
    const [tag, value] = [varint(), varint()];
    if (tag % 8 === VARINT) continue;
    if (tag % 8 !== BYTES || !(at + value <= message.length)) throw notOnnx();
    yield [Math.floor(tag / 8), message.subarray(at, (at += value))];
  }
}
