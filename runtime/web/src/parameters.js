/**
 * Sets all of the parameters, or throws and sets none.
 * @param {AudioParam[]} parameters
 * @param {number[]} values
 */
export function setAll(parameters, values) {
  if (!values.every((value) => Number.isFinite(Math.fround(value)))) {
    throw new TypeError(`a position or direction must be finite numbers, not ${values.join(", ")}`);
  }
  parameters.forEach((parameter, index) => (parameter.value = values[index]));
}
