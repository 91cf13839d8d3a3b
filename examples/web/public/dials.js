// The two views of the head and the distance slider, which place the source against the head.

const RADIUS = 120;
const STEP_DEGREES = 5;
// Changes of [azimuth, elevation]. Azimuth grows toward the left.
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const FRONT = { azimuth: 0, elevation: 0 };

const azimuthDial = document.getElementById("azimuth");
const elevationDial = document.getElementById("elevation");
// Its value is the logarithm of the metres.
const distanceSlider = /** @type {HTMLInputElement} */ (document.getElementById("distance"));
const degrees = (radians) => Math.round((radians * 180) / Math.PI);

/** Azimuth from -180 to 180, and elevation from -90 to 90. */
export function turned(place, around, up) {
  return {
    ...place,
    azimuth: 180 - ((540 - place.azimuth - around) % 360),
    elevation: Math.max(-90, Math.min(90, place.elevation + up)),
  };
}

/** `steer` is called with a function from the old {azimuth, elevation, distance} to the new one. */
export function onSteering(steer) {
  onDrag(azimuthDial, (x, y) => steer((old) => ({ ...old, azimuth: degrees(Math.atan2(-x, -y)) })));
  onDrag(elevationDial, (x, y) =>
    steer((old) => ({ ...old, elevation: degrees(Math.atan2(-y, Math.max(0, x))) })),
  );
  distanceSlider.addEventListener("input", () =>
    steer((old) => ({ ...old, distance: 10 ** distanceSlider.valueAsNumber })),
  );
  for (const dial of [azimuthDial, elevationDial]) {
    dial.addEventListener("keydown", (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      const step = event.shiftKey ? 1 : STEP_DEGREES;
      const arrow = ARROWS[event.key];
      if (arrow) steer((old) => turned(old, arrow[0] * step, arrow[1] * step));
      else if (event.key === "Home") steer((old) => ({ ...old, ...FRONT }));
      else return;
      event.preventDefault();
    });
  }
}

function onDrag(dial, point) {
  const follow = (event) => {
    if (!dial.hasPointerCapture(event.pointerId)) return;
    const screen = new DOMPoint(event.clientX, event.clientY);
    const { x, y } = screen.matrixTransform(dial.getScreenCTM().inverse());
    point(x, y);
  };
  dial.addEventListener("pointermove", follow);
  dial.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    dial.setPointerCapture(event.pointerId);
    follow(event);
  });
}

export function showPlace({ azimuth, elevation, distance }) {
  const metres = `${distance.toFixed(distance < 10 ? 2 : 1)} m`;
  distanceSlider.valueAsNumber = Math.log10(Math.max(distance, 0.01));
  distanceSlider.setAttribute("aria-valuetext", metres);
  distanceSlider.parentElement.querySelector("b").textContent = metres;
  show(azimuthDial, azimuth, { 0: "front", 180: "behind" }, ["left", "right"]);
  show(elevationDial, elevation, { 0: "level" }, ["up", "down"]);
}

function show(dial, angle, names, [positive, negative]) {
  const size = Math.abs(Math.round(angle));
  const text = `${size}° ${names[size] ?? (angle > 0 ? positive : negative)}`;
  dial.querySelector(".pointer").setAttribute("transform", `rotate(${-angle})`);
  dial.setAttribute("aria-valuenow", Math.round(angle));
  dial.setAttribute("aria-valuetext", text);
  dial.parentElement.querySelector("b").textContent = text;
}

export function showMeasuredRange(range) {
  const [low, high] = range.map((angle) => {
    const radians = (angle * Math.PI) / 180;
    return `${RADIUS * Math.cos(radians)} ${-RADIUS * Math.sin(radians)}`;
  });
  const arc = `M${low} A${RADIUS} ${RADIUS} 0 0 0 ${high}`;
  elevationDial.querySelector(".measured").setAttribute("d", arc);
}
