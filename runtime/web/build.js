// Compiles the C renderer to WebAssembly, and writes it and the worklet into dist/embedded.js.
// It needs no npm package, and does nothing if no source has changed.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ZIG = "ziglang==0.17.0";
const FLAGS = [
  ...["--target=wasm32-wasi", "-mexec-model=reactor", "-msimd128", "-mbulk-memory", "-O3", "-s"],
  ...["-std=c11", "-Wall", "-Wextra", "-I../c/include", "-I../c/src"],
];
const TARGET = "dist/embedded.js";
const NO_COMPILER = `the renderer is compiled from C, and no compiler for WebAssembly was found.
Install one of these, and run the command again:
  on any system        Python 3 with pip, which then fetches Zig's compiler
  on Debian or Ubuntu  sudo apt install clang lld wasi-libc libclang-rt-dev-wasm32`;

/**
 * @param {string[]} command
 * @param {import("node:child_process").StdioOptions} [stdio]
 */
const succeeds = ([program, ...rest], stdio = "ignore") =>
  spawnSync(program, rest, { stdio }).status === 0;

/** @param {string} folder */
const filesIn = (folder) =>
  fs
    .readdirSync(folder)
    .sort()
    .map((name) => `${folder}/${name}`);

/**
 * Apple's clang has no WebAssembly, and others may lack its C library, so this one is tried out.
 * @param {string} scratch
 */
function findClang(scratch) {
  const [clang, probe] = [["clang", "--sysroot=/usr"], join(scratch, "probe.c")];
  fs.writeFileSync(probe, "#include <math.h>\nfloat probe(float x) { return sinf(x); }\n");
  return succeeds([...clang, ...FLAGS, probe, "-o", `${probe}.wasm`]) ? clang : null;
}

/** Zig's makers publish it on PyPI for every system, with the C library for WebAssembly. */
function fetchZig() {
  const zig = [join("build", "ziglang", "zig"), "cc"];
  if (succeeds([zig[0], "version"])) return zig;
  const pip = ["../../.venv/bin/python", "python3", "python", "py"]
    .map((python) => [python, "-m", "pip"])
    .find((command) => succeeds([...command, "--version"]));
  if (!pip) return null;
  console.error(`No clang for WebAssembly here. Fetching ${ZIG} into build/ (400 MB), once.`);
  const install = [...pip, "install", "--quiet", "--upgrade", "--target", "build", ZIG];
  return succeeds(install, ["ignore", 2, 2]) ? zig : null;
}

/** @param {string[]} sources */
function compile(sources) {
  const scratch = fs.mkdtempSync(join(tmpdir(), "hrtf-web-"));
  try {
    const compiler = findClang(scratch) ?? fetchZig();
    if (!compiler) throw new Error(NO_COMPILER);
    console.error("Compiling the renderer to WebAssembly.");
    const output = join(scratch, "hrtf.wasm");
    if (!succeeds([...compiler, ...FLAGS, ...sources, "-o", output], ["ignore", 2, 2])) {
      throw new Error(`${compiler[0]} failed; its messages are above`);
    }
    return fs.readFileSync(output);
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
}

function build() {
  const inputs = ["../c/include", "../c/src", "wasm"].flatMap(filesIn);
  const hash = createHash("sha256");
  for (const file of [...inputs, "src/processor.js", "build.js"])
    hash.update(fs.readFileSync(file));
  const stamp = `// Written by build.js from sources with the SHA-256 ${hash.digest("hex")}\n`;
  if (fs.existsSync(TARGET) && fs.readFileSync(TARGET, "utf8").startsWith(stamp)) return;

  const constants = {
    WASM_BASE64: compile(inputs.filter((file) => file.endsWith(".c"))).toString("base64"),
    PROCESSOR_SOURCE: fs.readFileSync("src/processor.js", "utf8"),
  };
  const lines = Object.entries(constants).map(
    ([name, text]) => `/** @type {string} */\nexport const ${name} = ${JSON.stringify(text)};\n`,
  );
  fs.mkdirSync("dist", { recursive: true });
  fs.writeFileSync(`${TARGET}.part`, stamp + lines.join(""));
  fs.renameSync(`${TARGET}.part`, TARGET);
}

try {
  process.chdir(fileURLToPath(new URL(".", import.meta.url)));
  build();
} catch (error) {
  console.error(`error: ${/** @type {Error} */ (error).message}`);
  process.exitCode = 1;
}
