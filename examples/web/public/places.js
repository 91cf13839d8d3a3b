// A place is {azimuth, elevation, distance}: degrees to the left and upward, and metres.

import { MathUtils, Spherical, Vector3 } from "three";

const { degToRad, radToDeg } = MathUtils;

/** In the head's frame: x to the right, y up and z behind. */
export const vectorOf = ({ azimuth, elevation, distance }) =>
  new Vector3().setFromSphericalCoords(distance, degToRad(90 - elevation), degToRad(180 + azimuth));

export function placeOf({ x, y, z }) {
  const { radius, phi, theta } = new Spherical().setFromCartesianCoords(-x, y, -z);
  return { azimuth: radToDeg(theta), elevation: radius && 90 - radToDeg(phi), distance: radius };
}
