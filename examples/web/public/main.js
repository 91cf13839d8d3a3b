// Connects the page's controls to the model, the plots and the player.

import { FRONT, onSteering, showDirection, showMeasuredRange, turned } from "./dials.js";
import { Model } from "./model.js";
import { Player } from "./player.js";
import { showResponses } from "./plots.js";
import { BUILT_IN_SOUNDS, decodeSound } from "./sounds.js";

const CANNOT_FOLLOW = "Cannot follow the source.";
const ORBIT_DEGREES_PER_SECOND = 45;

const byId = (id) => document.getElementById(id);
const sounds = [];
let direction = turned(FRONT, 40, 0);
let model = null;
let player = null;
let orbitFrame = 0;
let lastAction = Promise.resolve();

/** Runs the user's actions one after another, and shows why one failed. */
function act(failure, action) {
  showProblem("", "");
  lastAction = lastAction.then(action).catch((error) => showProblem(failure, error.message));
}

function showProblem(title, cause) {
  const [heading, text] = byId("problem").children;
  [heading.textContent, text.textContent] = [title, cause];
  byId("problem").hidden = !title;
}

function openModel(name, read) {
  act(`Cannot open ${name}.`, async () => {
    byId("status").textContent = `Opening ${name}…`;
    const opened = await read()
      .then(Model.open)
      .finally(() => (byId("status").textContent = ""));
    const wasPlaying = player !== null;
    stop();
    model?.close();
    model = opened;
    showModel(name);
    await draw();
    if (wasPlaying && model.info.taps) await play();
  });
}

function showModel(name) {
  const { info } = model;
  const bins = info.taps
    ? `${info.taps} taps at ${info.sampleRate / 1000} kHz`
    : `${info.frequencies.length} separate frequencies`;
  const facts = {
    Model: name,
    "Fitted to": info.sourceName,
    Filters: bins,
    Networks: info.networks.toLocaleString("en"),
    Export: `${info.output}, ${info.axes} axes${info.splitDelay ? ", split delay" : ""}`,
    Licence: info.licence,
    Credit: info.credit,
    Prior: info.priorCredit,
  };
  const make = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  byId("facts").replaceChildren();
  for (const [term, text] of Object.entries(facts).filter(([, text]) => text)) {
    byId("facts").appendChild(make("div")).append(make("dt", term), make("dd", text));
  }
  byId("welcome").hidden = true;
  byId("responses").hidden = byId("facts").hidden = false;
  byId("play").disabled = !info.taps;
  byId("unplayable").hidden = Boolean(info.taps);
  showMeasuredRange(info.elevationRange);
}

async function draw() {
  showDirection(direction);
  const drawn = model;
  if (!drawn) return;
  const [low, high] = drawn.info.elevationRange.map(Math.round);
  byId("unmeasured").hidden = low <= direction.elevation && direction.elevation <= high;
  const [ears] = await drawn.query([direction]);
  if (drawn === model) showResponses(drawn, ears);
}

function steer(change) {
  direction = change(direction);
  follow();
}

/** Brings the sound and the plots to the source. A failure is shown until a move succeeds. */
async function follow() {
  const followed = model;
  try {
    await Promise.all([player?.moveTo(direction), draw()]);
    if (byId("problem").firstElementChild.textContent === CANNOT_FOLLOW) showProblem("", "");
  } catch (error) {
    if (followed === model) showProblem(CANNOT_FOLLOW, error.message);
  }
}

function setOrbit(on) {
  byId("orbit").setAttribute("aria-pressed", on);
  cancelAnimationFrame(orbitFrame);
  const turn = (before) => (now) => {
    const seconds = Math.min((now - (before ?? now)) / 1000, 0.1);
    steer((old) => turned(old, ORBIT_DEGREES_PER_SECOND * seconds, 0));
    orbitFrame = requestAnimationFrame(turn(now));
  };
  if (on) orbitFrame = requestAnimationFrame(turn(null));
}

async function play() {
  player = await Player.start(model, direction);
  follow();
  applySound();
  applyVolume();
  byId("play").textContent = "Stop";
}

function stop() {
  player?.stop();
  player = null;
  byId("play").textContent = "Play";
}

function addSound(name, make) {
  sounds.push(make);
  byId("sound").add(new Option(name));
}

function openSound(file) {
  act(`Cannot play ${file.name}.`, async () => {
    const buffer = await decodeSound(file);
    addSound(file.name, () => buffer);
    byId("sound").selectedIndex = sounds.length - 1;
    applySound();
  });
}

const applySound = () => player?.loop(sounds[byId("sound").selectedIndex]());
// Squared, so that the slider's travel is nearer to loudness.
const applyVolume = () => player?.setVolume((byId("volume").value / 100) ** 2);
const openModelFile = (file) => openModel(file.name, async () => file);
const openAnyFile = (file) => (file.type.startsWith("audio/") ? openSound : openModelFile)(file);

function onChoice(id, open) {
  const input = byId(id);
  for (const button of document.querySelectorAll(`[data-opens=${id}]`)) {
    button.addEventListener("click", () => input.click());
  }
  input.addEventListener("change", () => {
    [...input.files].forEach(open);
    // Or choosing the same file again, after a new export, would do nothing.
    input.value = "";
  });
}

function onDrop(open) {
  const mark = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragleave", () => mark(false));
  addEventListener("dragover", (event) => {
    event.preventDefault();
    mark(true);
  });
  addEventListener("drop", (event) => {
    event.preventDefault();
    mark(false);
    [...event.dataTransfer.files].forEach(open);
  });
}

async function servedModel() {
  const response = await fetch("model.onnx");
  if (!response.ok) throw new Error("The server does not have it. Open the file here instead.");
  return response.blob();
}

for (const [name, make] of Object.entries(BUILT_IN_SOUNDS)) addSound(name, make);
onSteering(steer);
onChoice("model-file", openModelFile);
onChoice("sound-file", openSound);
onDrop(openAnyFile);
byId("play").addEventListener("click", () => act("Cannot play.", () => (player ? stop() : play())));
byId("orbit").addEventListener("click", () => setOrbit(byId("orbit").ariaPressed !== "true"));
byId("azimuth").addEventListener("pointerdown", () => setOrbit(false));
byId("sound").addEventListener("change", applySound);
byId("volume").addEventListener("input", applyVolume);
addEventListener("resize", draw);
draw();

const served = new URLSearchParams(location.search).get("model");
if (served) openModel(served, servedModel);
