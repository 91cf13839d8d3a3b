// Connects the page's controls to the model, the scene, the plots and the player.

import { onSteering, showMeasuredRange, showPlace, turned } from "./dials.js";
import { Head } from "./head.js";
import { Player } from "./player.js";
import { showResponses } from "./plots.js";
import { drawScene, placeOfSource, putSource, showOthers, walk } from "./scene.js";
import { BUILT_IN_SOUNDS, decodeSound } from "./sounds.js";
import { onWalking } from "./walking.js";

const ORBIT_DEGREES_PER_SECOND = 45;

/** @returns {any} */
const byId = (id) => document.getElementById(id);
const sounds = [];
let place = { azimuth: 30, elevation: 0, distance: 1 };
let head = null;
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
  [heading.textContent, text.textContent] = [title, cause.replace(/^./, (c) => c.toUpperCase())];
  byId("problem").hidden = !title;
}

function openModel(name, read) {
  act(`Cannot open ${name}.`, async () => {
    byId("status").textContent = `Opening ${name}…`;
    const opened = await read()
      .then(Head.open)
      .finally(() => (byId("status").textContent = ""));
    const wasPlaying = player !== null;
    stop();
    head = opened;
    showModel(name);
    draw();
    if (wasPlaying && head.model.taps) await play();
  });
}

function showModel(name) {
  const { taps, sampleRate, frequencies, distance, credit } = head.model;
  const facts = {
    Model: name,
    Filters: taps
      ? `${taps} taps at ${sampleRate / 1000} kHz`
      : `${frequencies.length} separate frequencies`,
    "Measured at": distance && `${Number(distance.toPrecision(3))} m`,
    "Source and licence": credit.split("\n").join(" · "),
  };
  const make = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  byId("facts").replaceChildren();
  for (const [term, text] of Object.entries(facts).filter(([, text]) => text)) {
    byId("facts").appendChild(make("div")).append(make("dt", term), make("dd", text));
  }
  byId("welcome").hidden = true;
  byId("world").hidden = byId("responses").hidden = byId("facts").hidden = false;
  byId("play").disabled = !taps;
  byId("unplayable").hidden = Boolean(taps);
  showMeasuredRange(head.elevationRange);
}

function draw() {
  showPlace(place);
  if (!head) return;
  const [low, high] = head.elevationRange.map(Math.round);
  byId("unmeasured").hidden = low <= place.elevation && place.elevation <= high;
  showResponses(head, head.earsAt(place));
  drawScene();
}

function steer(change) {
  place = change(place);
  putSource(place);
  draw();
}

function step(forward, rightward, leftTurnDegrees) {
  walk(forward, rightward, leftTurnDegrees);
  place = placeOfSource();
  draw();
}

function setOthers(on) {
  byId("others").setAttribute("aria-pressed", on);
  showOthers(on);
  player?.playOthers(on);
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
  player = await Player.start(head);
  player.playOthers(byId("others").ariaPressed === "true");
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
  const response = await fetch("model");
  if (!response.ok) throw new Error("The server does not have it. Open the file here instead.");
  return response.blob();
}

for (const [name, make] of Object.entries(BUILT_IN_SOUNDS)) addSound(name, make);
onSteering(steer);
onWalking(byId("view"), step);
onChoice("model-file", openModelFile);
onChoice("sound-file", openSound);
onDrop(openAnyFile);
byId("play").addEventListener("click", () => act("Cannot play.", () => (player ? stop() : play())));
byId("orbit").addEventListener("click", () => setOrbit(byId("orbit").ariaPressed !== "true"));
byId("others").addEventListener("click", () => setOthers(byId("others").ariaPressed !== "true"));
byId("azimuth").addEventListener("pointerdown", () => setOrbit(false));
byId("sound").addEventListener("change", applySound);
byId("volume").addEventListener("input", applyVolume);
addEventListener("resize", draw);
steer((start) => start);

const served = new URLSearchParams(location.search).get("model");
if (served) openModel(served, servedModel);
