// Serves the page to this machine alone: npm start -- [subject.hrtf] [--port 8000]

import { readdirSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { basename, extname, resolve } from "node:path";
import { parseArgs } from "node:util";

const USAGE = "usage: npm start -- [subject.hrtf] [--port 8000]";
const HOST = "127.0.0.1";
const TYPES = {
  ".css": "text/css",
  ".html": "text/html",
  ".js": "text/javascript",
  ".mjs": "text/javascript",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};
// The files that the page's import map leads to, by their folder in node_modules.
const LIBRARIES = {
  "hrtf-web/src": /\.js$/,
  "hrtf-web/dist": /\.js$/,
  "onnxruntime-web/dist": /^ort(\.wasm\.bundle\.min\.mjs|-wasm-simd-threaded\.wasm)$/,
  "three/build": /^three\.(core|module)\.js$/,
};

function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}

function readArguments() {
  try {
    const { values, positionals } = parseArgs({
      options: { port: { type: "string", default: "8000" } },
      allowPositionals: true,
    });
    if (positionals.length > 1) throw new Error("name one model");
    if (!/^\d+$/.test(values.port) || Number(values.port) > 65535) {
      throw new Error("--port must be a number from 0 to 65535");
    }
    // npm runs scripts in the package's folder, and keeps the user's in INIT_CWD.
    const model = positionals[0] && resolve(process.env.INIT_CWD ?? ".", positionals[0]);
    return { port: Number(values.port), model };
  } catch (error) {
    fail(`${error.message}\n${USAGE}`);
  }
}

/** Every path that is served, and its file. */
function listFiles(model) {
  const here = (path) => new URL(path, import.meta.url);
  const files = new Map();
  const addFolder = (prefix, folder, isWanted) => {
    const names = readdirSync(here(folder)).filter(isWanted);
    for (const name of names) files.set(`${prefix}/${name}`, here(`${folder}/${name}`));
  };
  addFolder("", "public", () => true);
  for (const [folder, wanted] of Object.entries(LIBRARIES)) {
    addFolder(`/${folder}`, `node_modules/${folder}`, (name) => wanted.test(name));
  }
  if (model) {
    try {
      readFileSync(model);
    } catch (error) {
      fail(`cannot read ${model} (${error.code}); check the path`);
    }
    files.set("/model", model);
  }
  return files;
}

const { port, model } = readArguments();
const files = listFiles(model);

const server = createServer(async (request, response) => {
  const path = request.url.split("?")[0].replace(/^\/$/, "/index.html");
  // A model describes a person, so a page that reaches this port under another name gets nothing.
  const local = /^(localhost|127\.0\.0\.1)(:\d+)?$/.test(request.headers.host);
  const body = local && files.has(path) && (await readFile(files.get(path)).catch(() => null));
  if (!body) return response.writeHead(404).end("not found");
  const type = TYPES[extname(path)] ?? "application/octet-stream";
  response.writeHead(200, { "Content-Type": type, "Cache-Control": "no-cache" }).end(body);
});
server.on("error", (/** @type {NodeJS.ErrnoException} */ error) => {
  fail(`cannot listen on port ${port} (${error.code}); choose another with --port\n${USAGE}`);
});
server.listen(port, HOST, () => {
  const query = model ? `?model=${encodeURIComponent(basename(model))}` : "";
  const address = /** @type {import("node:net").AddressInfo} */ (server.address());
  console.log(`Open http://${HOST}:${address.port}/${query} (Ctrl-C stops the server)`);
});
