// Turns keys and drags on the scene into steps.

const METRES_PER_SECOND = 1.8;
const DEGREES_PER_SECOND = 100;
const [METRES_PER_PIXEL, DEGREES_PER_PIXEL] = [0.015, 0.25];
// By their place on the keyboard: [forward, rightward, left turn].
const KEYS = {
  KeyW: [1, 0, 0],
  KeyS: [-1, 0, 0],
  KeyA: [0, -1, 0],
  KeyD: [0, 1, 0],
  ArrowUp: [1, 0, 0],
  ArrowDown: [-1, 0, 0],
  ArrowLeft: [0, 0, 1],
  ArrowRight: [0, 0, -1],
};

/** `step` is called with metres forward and to the right, and degrees turned to the left. */
export function onWalking(view, step) {
  onKeys(view, step);
  let last;
  view.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    view.setPointerCapture(event.pointerId);
    last = event;
  });
  view.addEventListener("pointermove", (event) => {
    if (!view.hasPointerCapture(event.pointerId)) return;
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    last = event;
    step(-down * METRES_PER_PIXEL, 0, -right * DEGREES_PER_PIXEL);
  });
}

function onKeys(view, step) {
  const held = new Set();
  let before = null;
  const stride = () => {
    const now = performance.now();
    const seconds = Math.min((now - before) / 1000, 0.1);
    const amount = (axis) => seconds * [...held].reduce((sum, key) => sum + KEYS[key][axis], 0);
    step(
      METRES_PER_SECOND * amount(0),
      METRES_PER_SECOND * amount(1),
      DEGREES_PER_SECOND * amount(2),
    );
    before = held.size ? now : null;
    if (held.size) requestAnimationFrame(stride);
  };
  view.addEventListener("keydown", (event) => {
    if (!(event.code in KEYS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    held.add(event.code);
    if (before !== null) return;
    before = performance.now();
    requestAnimationFrame(stride);
  });
  view.addEventListener("keyup", (event) => held.delete(event.code));
  view.addEventListener("blur", () => held.clear());
}
