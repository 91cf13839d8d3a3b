// Both ears' magnitudes and impulse responses.

const MARGIN = { left: 40, right: 16, top: 10, bottom: 24 };
const RANGE_DB = 70;
const [LOWEST_HZ, HIGHEST_HZ] = [200, 20000];
const TICKS_HZ = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000];

const decibels = (magnitude) => 20 * Math.log10(magnitude || Number.MIN_VALUE);

/** The scales hold still while the source moves, and only grow for a near one. */
export function showResponses(head, ears) {
  showMagnitudes(head, ears);
  document.getElementById("impulses").closest("figure").hidden = !head.model.taps;
  if (head.model.taps) showImpulses(head, ears);
  const [left, right] = ears;
  const microseconds = 1e6 * (right.delay - left.delay);
  const difference = decibels(Math.hypot(...left.magnitudes) / Math.hypot(...right.magnitudes));
  showDifference("time-difference", microseconds, 0, "µs", "first");
  showDifference("level-difference", difference, 1, "dB", "louder");
}

function showDifference(id, leftOverRight, digits, unit, word) {
  const size = Math.abs(leftOverRight).toFixed(digits);
  const side = Number(size) ? `, ${leftOverRight > 0 ? "left" : "right"} ${word}` : "";
  document.getElementById(id).textContent = `${size} ${unit}${side}`;
}

function showMagnitudes({ model: { frequencies, taps }, peaks }, ears) {
  const [first, last] = [frequencies[0] || LOWEST_HZ, frequencies.at(-1)];
  const [low, high] = taps ? [LOWEST_HZ, Math.min(last, HIGHEST_HZ)] : [first / 1.2, last * 1.2];
  const peak = Math.max(peaks.magnitude, ...ears.flatMap((ear) => ear.magnitudes));
  const top = 10 * Math.ceil(decibels(peak) / 10 + 0.1);
  const name = (hz) => (hz < 1000 ? hz : `${hz / 1000}k`);
  const octaves = (hz) => Math.log2(Math.max(hz, 1));
  plot(document.getElementById("magnitudes"), {
    x: { range: [low, high].map(octaves), ticks: TICKS_HZ.map((hz) => [octaves(hz), name(hz)]) },
    y: { range: [top - RANGE_DB, top], ticks: evenTicks(top - RANGE_DB, top, 10) },
    curves: ears.map((ear) =>
      Array.from(frequencies, (hz, i) => [octaves(hz), decibels(ear.magnitudes[i])]),
    ),
    dots: !taps,
  });
}

function showImpulses({ model: { sampleRate, taps }, peaks }, ears) {
  const milliseconds = (tap) => (1000 * tap) / sampleRate;
  const peak = Math.max(peaks.sample, ...ears.flatMap((ear) => [...ear.response].map(Math.abs)));
  const [end, top] = [milliseconds(taps - 1), 1.1 * peak];
  plot(document.getElementById("impulses"), {
    x: { range: [0, end], ticks: evenTicks(0, end, roundStep(end / 8)) },
    y: { range: [-top, top], ticks: evenTicks(-top, top, roundStep(top / 2.5)) },
    curves: ears.map((ear) => Array.from(ear.response, (value, tap) => [milliseconds(tap), value])),
  });
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

function evenTicks(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = Number(((first + index) * step).toPrecision(6));
    return [value, String(value).replace("-", "−")];
  });
}

function plot(svg, { x, y, curves, dots = false }) {
  const { left, top } = MARGIN;
  const [right, bottom] = [svg.clientWidth - MARGIN.right, svg.clientHeight - MARGIN.bottom];
  const [toX, toY] = [scale(x.range, left, right), scale(y.range, bottom, top)];
  const shown = ({ ticks, range }) => ticks.filter(([at]) => range[0] <= at && at <= range[1]);
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  // A nested <svg> clips the curves to the axes.
  const area = element("svg", { ...box, viewBox: Object.values(box).join(" ") });
  curves.forEach((curve, ear) => {
    const points = curve.map(([across, up]) => `${toX(across)},${toY(up)}`);
    const d = dots ? points.map((point) => `M${point}h0`).join("") : `M${points.join("L")}`;
    area.append(element("path", { d, class: `${ear ? "right" : "left"} ${dots ? "dots" : ""}` }));
  });
  svg.replaceChildren(
    ...shown(x).flatMap(([at, label]) => [
      element("line", { x1: toX(at), x2: toX(at), y1: top, y2: bottom }),
      element("text", { x: toX(at), y: bottom + 17, "text-anchor": "middle" }, label),
    ]),
    ...shown(y).flatMap(([at, label]) => [
      element("line", { x1: left, x2: right, y1: toY(at), y2: toY(at) }),
      element("text", { x: left - 7, y: toY(at) + 4, "text-anchor": "end" }, label),
    ]),
    area,
  );
}

function scale([low, high], start, end) {
  return (value) => Number((start + ((value - low) / (high - low)) * (end - start)).toFixed(2));
}

function element(name, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}
