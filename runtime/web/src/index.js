export { HrtfModel } from "./model.js";
export { HrtfPanner } from "./panner.js";
export { HrtfRenderer } from "./renderer.js";

/** @typedef {import("./model.js").EarResponse} EarResponse */
/** @typedef {import("./model.js").LoadOptions} LoadOptions */
/** @typedef {import("./model.js").ModelSource} ModelSource */
/** @typedef {import("./renderer.js").RendererOptions} RendererOptions */
