// A courtyard in three.js: the camera is the head, and one unit is a metre.

import * as THREE from "three";

import { placeOf, vectorOf } from "./places.js";

const EAR_HEIGHT = 1.6;
const YARD_RADIUS = 8;
const SKY = 0xcfe2f3;

const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("view"));
const scene = new THREE.Scene();
let renderer;
let frame = 0;

function add(geometry, color, [x, y, z], name = "") {
  const mesh = new THREE.Mesh(geometry, new THREE.MeshLambertMaterial({ color }));
  mesh.position.set(x, y, z);
  mesh.name = name;
  scene.add(mesh);
  return mesh;
}

function addPost(x, z, height, radius, color) {
  add(new THREE.CylinderGeometry(radius, radius, height, 20), color, [x, height / 2, z]);
}

export const camera = new THREE.PerspectiveCamera(75, 1, 0.05, 60);
export const source = add(new THREE.SphereGeometry(0.08, 32, 16), 0x19c7a5, [0, 0, 0]);
/** Named after their sounds. */
export const others = [
  add(new THREE.SphereGeometry(0.25, 24, 12), 0x3b8cf0, [0.3, 0.95, -4.5], "fountain"),
  add(new THREE.BoxGeometry(0.4, 0.4, 0.4), 0xf08a3b, [2.2, 1.7, -3.6], "clock"),
  add(new THREE.OctahedronGeometry(0.2), 0xf0cf3b, [-3.2, 3.2, -5], "bird"),
];

addPost(0.3, -4.5, 0.3, 0.9, 0x9db4cc);
addPost(0.3, -4.5, 0.7, 0.1, 0x9db4cc);
addPost(2.2, -3.6, 1.5, 0.04, 0x5b6776);
addPost(-3.2, -5, 1, 0.12, 0x7a5a3c);
add(new THREE.ConeGeometry(0.9, 2.1, 12), 0x4f8f5a, [-3.2, 1.95, -5]);
for (let pillar = 0; pillar < 20; pillar++) {
  const { x, z } = vectorOf({ azimuth: 18 * pillar, elevation: 0, distance: YARD_RADIUS + 0.6 });
  addPost(x, z, 3, 0.2, 0xe9e2d4);
}
add(new THREE.PlaneGeometry(90, 90, 9, 9).rotateX(-Math.PI / 2), 0xc9c6b8, [0, -0.02, 0]);
const sun = new THREE.DirectionalLight(0xffffff, 1.6);
sun.position.set(3, 6, 4);
scene.add(camera, sun, new THREE.HemisphereLight(0xffffff, 0x777766, 1.6));
scene.add(new THREE.GridHelper(18, 18, 0x99988c, 0x99988c));
scene.background = new THREE.Color(SKY);
scene.fog = new THREE.Fog(SKY, 8, 30);
camera.position.set(0, EAR_HEIGHT, 1.5);

// The sound follows the objects' matrices, so each move updates them, whether or not it is drawn.
export function putSource(place) {
  source.position.copy(camera.localToWorld(vectorOf(place)));
  scene.updateMatrixWorld();
}

export const placeOfSource = () => placeOf(camera.worldToLocal(source.position.clone()));

export function walk(forward, rightward, leftTurnDegrees) {
  camera.rotation.y += THREE.MathUtils.degToRad(leftTurnDegrees);
  camera.translateZ(-forward).translateX(rightward);
  camera.position.setY(0).clampLength(0, YARD_RADIUS).setY(EAR_HEIGHT);
  scene.updateMatrixWorld();
}

/** Those that sound, glow. */
export function showOthers(areSounding) {
  for (const { material } of others) {
    material.emissive.copy(material.color).multiplyScalar(areSounding ? 0.6 : 0);
  }
  drawScene();
}

/** Once, with the next frame. */
export function drawScene() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (renderer === undefined) renderer = openRenderer();
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!renderer || !height) return;
    const size = renderer.getSize(new THREE.Vector2());
    if (size.x !== width || size.y !== height) {
      renderer.setDrawingBufferSize(width, height, devicePixelRatio);
      camera.aspect = width / height;
      camera.updateProjectionMatrix();
    }
    renderer.render(scene, camera);
  });
}

function openRenderer() {
  try {
    return new THREE.WebGLRenderer({ canvas, antialias: true });
  } catch {
    document.getElementById("no-webgl").hidden = false;
    return null;
  }
}
