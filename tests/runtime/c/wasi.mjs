// node wasi.mjs PROGRAM.wasm FILE ARGUMENTS...: runs a program that reads that one file.
import { readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { WASI } from "node:wasi";

const [program, file, ...others] = process.argv.slice(2);
const args = [program, `/data/${basename(file)}`, ...others];
const wasi = new WASI({ version: "preview1", args, preopens: { "/data": dirname(file) } });
const imports = { wasi_snapshot_preview1: wasi.wasiImport };
const { instance } = await WebAssembly.instantiate(readFileSync(program), imports);
process.exitCode = wasi.start(instance);
