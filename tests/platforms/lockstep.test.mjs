// Every platform gives the same events, and goes on from each other's saves. `.ci/platforms` runs
// it, and names each command in a variable.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

const scratch = mkdtempSync(join(tmpdir(), "sbvm-lockstep-"));
after(() => rmSync(scratch, { recursive: true }));

const read = (...path) => readFileSync(join(...path), "utf8");
const player = new WebAssembly.Module(readFileSync(process.env.SBVM_WASM));

/** Runs sbvm on a platform, in the scratch folder. */
function sbvm(platform, flags, input) {
  const [program, ...before] = process.env[`SBVM_${platform}`].split("\n");
  return execFileSync(program, [...before, ...flags], { cwd: scratch, input, stdio: "pipe", timeout: 300_000 }).toString();
}

/** Plays the world in the scratch folder, and returns its trace and its last snapshot. */
function play(platform, { engine = "interp", threads = 1, ticks, resume } = {}) {
  if (platform === "WASM") return playInWasm({ ticks, resume: resume && [...resume] });
  if (resume) writeFileSync(join(scratch, "before"), resume);
  const flags = [
    ...["run", "world", "--scenario", "world/scenario.toml", "--trace", "trace", "--save", "after"],
    ...["--engine", engine, "--threads", `${threads}`],
    ...(ticks ? ["--ticks", `${ticks}`] : []),
    ...(resume ? ["--resume", "before"] : []),
  ];
  for (const name of ["trace", "after"]) writeFileSync(join(scratch, name), "to be replaced");
  sbvm(platform, flags);
  return { trace: read(scratch, "trace"), snapshot: readFileSync(join(scratch, "after")) };
}

function playInWasm(options) {
  const names = readdirSync(join(scratch, "world"), { recursive: true }).filter((it) => /\.sb$|^sbvm\.toml$/.test(it));
  const files = Object.fromEntries(names.map((name) => [name, read(scratch, "world", name)]));
  const request = Buffer.from(JSON.stringify({ files, scenario: read(scratch, "world/scenario.toml"), ...options }));
  const { exports } = new WebAssembly.Instance(player);
  const buffer = (length) => ((start) => Buffer.from(exports.memory.buffer, start, length))(exports.buffer(length));
  buffer(request.length).set(request);
  const { error, trace, snapshot, image } = JSON.parse(buffer(exports.play()));
  assert.equal(error, undefined);
  return { trace, snapshot: Buffer.from(snapshot), image: Buffer.from(image) };
}

/** It uses every extension. */
const WARREN = "tests/fixtures/v2/warren";

function take(folder) {
  rmSync(join(scratch, "world"), { recursive: true, force: true });
  if (folder !== WARREN) return cpSync(folder, join(scratch, "world"), { recursive: true });
  cpSync(`${WARREN}.sb`, join(scratch, "world/warren.sb"));
  cpSync(`${WARREN}.toml`, join(scratch, "world/scenario.toml"));
}

/** Without arguments, and in the order that the cases settle. */
function events(trace) {
  const rows = trace.split("\n").filter(Boolean).map((line) => JSON.parse(line));
  rows.sort((a, b) => a.tick - b.tick || a.entity.localeCompare(b.entity));
  return rows.map((it) => [it.tick, it.entity, it.event, it.action, it.arc, it.state]);
}

const cases = readdirSync("tests/conformance", { recursive: true }).filter((it) => it.endsWith("expected.jsonl"));
assert.ok(cases.length > 30);
for (const expected of cases) {
  test(`conformance: ${expected}`, () => {
    take(join("tests/conformance", expected, ".."));
    const { trace } = play("NATIVE");
    assert.deepEqual(events(trace), events(read("tests/conformance", expected)));
    assert.equal(play("WASM").trace, trace);
    for (const platform of ["WINDOWS", "ARM"]) {
      for (const engine of ["interp", "jit"]) assert.equal(play(platform, { engine }).trace, trace, `${platform} ${engine}`);
    }
  });
}

const PLATFORMS = ["NATIVE", "WINDOWS", "ARM", "WASM"];
for (const folder of ["examples/village", "benches/workloads/town", "benches/workloads/skirmish", "benches/workloads/arcs", WARREN]) {
  test(`a save resumes everywhere: ${folder}`, () => {
    take(folder);
    // A few blocks of each template are enough.
    const scenario = read(scratch, "world/scenario.toml").replace(/\[spawn\][^[]*/, (table) => table.replace(/[\d_]{4,}/g, "1100"));
    writeFileSync(join(scratch, "world/scenario.toml"), scenario.replace("Rabbit = 3", "Rabbit = 600"));
    const whole = play("NATIVE", { ticks: 120 });
    for (const saver of PLATFORMS) {
      const first = play(saver, { ticks: 60, engine: "jit" });
      assert.ok(first.trace && first.trace.length < whole.trace.length);
      for (const [nth, resumer] of PLATFORMS.entries()) {
        const engine = (nth + PLATFORMS.indexOf(saver)) % 2 ? "jit" : "interp";
        const second = play(resumer, { ticks: 120, resume: first.snapshot, engine, threads: 2 });
        assert.ok(first.trace + second.trace === whole.trace, `events from ${saver} to ${resumer}`);
        assert.ok(second.snapshot.equals(whole.snapshot), `state from ${saver} to ${resumer}`);
      }
    }
  });
}

test("every platform compiles the same image", () => {
  take("examples/village");
  const { image } = play("WASM", { ticks: 1 });
  for (const platform of ["NATIVE", "WINDOWS", "ARM"]) {
    sbvm(platform, ["compile", "world", "-o", `${platform}.sbc`]);
    assert.ok(readFileSync(join(scratch, `${platform}.sbc`)).equals(image), platform);
  }
});

test("a writer's commands work on Windows", () => {
  sbvm("WINDOWS", ["new", "mon île"]);
  writeFileSync(join(scratch, "mon île/hen.sb"), "template  Hen{eggs:1}\r\n");
  assert.equal(sbvm("WINDOWS", ["fmt", "mon île"]).trim(), "mon île\\hen.sb");
  assert.equal(read(scratch, "mon île/hen.sb"), "template Hen { eggs: 1 }\r\n");
  sbvm("WINDOWS", ["run", "mon île", "--report", "report.html"]);
  assert.ok(existsSync(join(scratch, "report.html")));

  // Spelt as VS Code does.
  const uri = (name) => `file:///z%3A${encodeURI(join(scratch, "mon île", name))}`;
  const text = "use hen::Hen;\ncharacter Ada from Hen { }";
  const messages = [
    { id: 1, method: "initialize", params: { rootUri: uri("") } },
    { method: "textDocument/didOpen", params: { textDocument: { uri: uri("ada.sb"), languageId: "", version: 1, text } } },
    { id: 2, method: "textDocument/definition", params: { textDocument: { uri: uri("ada.sb") }, position: { line: 1, character: 20 } } },
    { id: 3, method: "shutdown" },
    { method: "exit" },
  ].map((it) => JSON.stringify({ jsonrpc: "2.0", ...it }));
  const output = sbvm("WINDOWS", ["lsp"], messages.map((it) => `Content-Length: ${Buffer.byteLength(it)}\r\n\r\n${it}`).join(""));
  const replies = output.split(/Content-Length: \d+\r\n\r\n/).filter(Boolean).map((it) => JSON.parse(it));
  assert.equal(decodeURIComponent(replies.find((it) => it.id === 2).result[0].uri), decodeURIComponent(uri("hen.sb")));
});
