import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { z } from 'zod';
import { InputError } from '../../../src/common/errors';
import { MAX_TRACE_CHARACTERS } from '../../../src/common/limits';
import { parseGrid } from '../../../src/formats/calibration';
import { parseTrace, serializeTrace } from '../../../src/formats/trace-file';
import { parseStored } from '../../../src/formats/versioned-json';
import { runLabel, textOf, tokensOf } from '../../../src/trace/runs';

const sample = (name) => readFileSync(`test/fixtures/formats/${name}`, 'utf8');
const FULL = sample('v1.trace.json');
const STOPPED = sample('v2.trace.json');
const MINIMAL = sample('v1-minimal.trace.json');

function changed(change) {
  const trace = JSON.parse(FULL);
  change(trace, trace.runs[0], trace.runs[1]);
  return JSON.stringify(trace);
}

function refuses(text, message) {
  assert.throws(
    () => parseTrace(text),
    (error) => {
      assert.ok(error instanceof InputError, error);
      assert.match(error.message, message);
      assert.doesNotMatch(error.message, /\n/);
      return true;
    },
  );
}

test('the samples of version 1 open', () => {
  const full = parseTrace(FULL);
  assert.match(textOf(tokensOf(full, full.runs[1])), /^The café 😊/);
  assert.deepEqual(parseTrace(MINIMAL).vocabulary, {});
  assert.equal(parseGrid(sample('v1.calibration.json')).bins.length, 10);
});

test('the sample of version 3 opens, with its edits', () => {
  const text = sample('v3.trace.json');
  const trace = parseTrace(text);
  assert.deepEqual(trace, JSON.parse(text));
  assert.equal(
    runLabel(trace.runs[2]),
    'greedy, head 1.0 set to its mean and block 2 steered at random by 1 from position 2',
  );
  refuses(text.replace('"site":"1.0"', '"site":"<b>"'), /edits\[0\]\.site/);
});

test('the sample of version 2 opens, with its stop strings', () => {
  const [{ stop, finish, stopString }] = parseTrace(STOPPED).runs;
  assert.deepEqual([stop, finish, stopString], [['\n', '='], 'stop-string', '\n']);
});

test('the published schemas are current, and accept the samples', () => {
  const check = spawnSync(process.execPath, ['--import', 'tsx', 'scripts/schemas.ts', '--check']);
  assert.equal(check.status, 0, String(check.stderr));
  const published = (name) =>
    z.fromJSONSchema(JSON.parse(readFileSync(`schemas/${name}.schema.json`, 'utf8')));
  for (const text of [FULL, MINIMAL, STOPPED]) published('trace').parse(JSON.parse(text));
  published('calibration').parse(JSON.parse(sample('v1.calibration.json')));
  const bad = changed((trace, run) => (run.tokens[1].layers.entropy[0] = null));
  assert.equal(published('trace').safeParse(JSON.parse(bad)).success, false);
});

test('a trace survives saving, with the fields that other programs added', () => {
  const text = changed((trace, run) => {
    for (const part of [trace, trace.model, run, run.tokens[1], run.tokens[1].layers])
      part.extra = { a: [1] };
  });
  assert.deepEqual(JSON.parse(serializeTrace(parseTrace(text))), JSON.parse(text));
});

test("experts and a GGUF's type survive saving in version 1, and experts that fit no weights or layers are refused", () => {
  const routed = (change = {}) =>
    changed((trace, { tokens: [, { layers }] }) => {
      Object.assign(trace.model, { precision: 'stored', fileType: 'Q4_K_M' });
      const rows = (row) => layers.entropy.map((_, layer) => (layer === 0 ? [] : row));
      const { experts = [7, 0], expertWeights = [0.6, 0.4], ...whole } = change;
      Object.assign(
        layers,
        { experts: rows(experts), expertWeights: expertWeights ? rows(expertWeights) : undefined },
        whole.layers,
      );
    });
  assert.deepEqual(JSON.parse(serializeTrace(parseTrace(routed()))), { ...JSON.parse(routed()), version: 1 });
  for (const expertWeights of [[1], null])
    refuses(routed({ expertWeights }), /experts and expertWeights differ in length/);
  for (const experts of [
    [-1, 0],
    ['<b>', 0],
  ])
    refuses(routed({ experts }), /experts\[1\]: expected an array of experts/);
  refuses(routed({ layers: { experts: [[]] } }), /1 values of experts for/);
});

test('a trace without runs, and a run without tokens, survive saving', () => {
  for (const text of [changed((trace) => (trace.runs = [])), changed((_, __, run) => (run.tokens = []))]) {
    assert.deepEqual(JSON.parse(serializeTrace(parseTrace(text))), JSON.parse(text));
  }
});

test('a byte-order mark is skipped', () => {
  assert.deepEqual(parseTrace(`\uFEFF${FULL}`), parseTrace(FULL));
});

test('files that are not whole traces are refused by cause', () => {
  refuses(' \n', /empty/);
  refuses(FULL.slice(0, 900), /cut off/);
  refuses('Once upon\na time', /not JSON/);
  for (const foreign of ['null', '[]', '{"traceEvents":[]}', sample('v1.calibration.json')]) {
    refuses(foreign, /not a Decode Lens trace/);
  }
  refuses(' '.repeat(MAX_TRACE_CHARACTERS + 1), /limit is 500,000,000/);
});

for (const [name, change, message] of [
  ['a newer version', (trace) => (trace.version = 4), /version 4.*Update/],
  ['no version', (trace) => delete trace.version, /version/],
  ['a repeated id', (trace, root, branch) => (branch.id = root.id), /two runs/],
  ['a missing parent', (trace, root, branch) => (branch.parent = 'r9'), /"r9", which is missing/],
  ['a cycle', (trace, root, branch) => (root.parent = branch.id), /cycle/],
  ['a root that starts late', (trace, root) => (root.start = 2), /no parent, yet starts at 2/],
  ['a start past the parent', (trace, root, branch) => (branch.start = 99), /starts at 99/],
  ['a short layer row', (trace, root) => root.tokens[1].layers.cosine.pop(), /position 1 .* cosine/],
  ['a valley too deep', (trace, root) => (root.tokens[1].valley = 99), /layer 99/],
  ['uneven top tokens', (trace, root) => root.tokens[1].top.ids.pop(), /differ in length/],
  ['uneven candidates', (trace, root, branch) => branch.tokens[0].decision.initial.pop(), /each candidate/],
  ['null for a number', (trace, root) => (root.tokens[1].logprob = null), /runs\[0\]\.tokens\[1\]\.logprob/],
  ['null in a row', (trace, root) => (root.tokens[1].layers.entropy[0] = null), /entropy: .*finite/],
]) {
  test(`a trace with ${name} is refused`, () => refuses(changed(change), message));
}

test('older versions pass through each migration in turn', () => {
  const format = {
    noun: 'note',
    format: 'note',
    version: 3,
    migrations: { 1: (old) => ({ ...old, steps: 'a' }), 2: (old) => ({ ...old, steps: `${old.steps}b` }) },
    schema: z.object({ version: z.literal(3), steps: z.string() }),
  };
  assert.deepEqual(parseStored('{"format":"note","version":1}', format), { version: 3, steps: 'ab' });
});

test('a trace with any one value replaced is refused in one line, or is safe to walk', () => {
  const places = (value) =>
    Object.entries(value).flatMap(([key, inner]) => [
      [value, key],
      ...(inner && typeof inner === 'object' && key !== 'vocabulary' ? places(inner).slice(0, 60) : []),
    ]);
  const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('r1', 'r2', 0, 3, -1, undefined));
  const outcomes = new Set();
  const property = fc.property(fc.nat(), values, (index, value) => {
    const text = changed((trace, root, branch) => {
      const all = [trace, root, branch].flatMap(places);
      const [holder, key] = all[index % all.length];
      holder[key] = value;
    });
    try {
      const trace = parseTrace(text);
      for (const run of trace.runs) assert.equal(tokensOf(trace, run).length, run.start + run.tokens.length);
      assert.deepEqual(parseTrace(serializeTrace(trace)), trace);
      outcomes.add('opened');
    } catch (error) {
      if (!(error instanceof InputError) || error.message.includes('\n')) throw error;
      outcomes.add('refused');
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  assert.equal(outcomes.size, 2);
});

test('a trace cut off anywhere is refused', () => {
  const property = fc.property(fc.nat(FULL.trimEnd().length - 1), (end) => refuses(FULL.slice(0, end), /./));
  fc.assert(property, { seed: 1 });
});
