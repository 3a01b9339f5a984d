// Weights that keep their stored form: quantised blocks, and 16-bit floats.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { fromBinary } from '@bufbuild/protobuf';
import { ModelProtoSchema, TensorProto_DataType as DataType } from 'onnx-buf';
import { ggufReader } from '../../src/model/checkpoint/gguf-reader';
import { matrixOf } from '../../src/model/checkpoint/parameters';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { projectionsOf } from '../../src/model/families/projections';
import { readGguf } from '../../src/model/gguf/header';
import { Graph } from '../../src/model/graph/builder';
import { encodedMatrices } from '../../src/model/graph/matrices';
import { convertedBytes } from '../../src/model/quantisation/converted';
import { encodeMatrices, LAYOUTS, residentBytes } from '../../src/model/quantisation/encoding';
import { weightFootprint } from '../../src/model/quantisation/footprint';
import { openSession } from '../../src/model/runtime/session';
import { openSource } from '../../src/model/source';
import { copyFamily } from '../support/checkpoint';
import { familyFolder, readFixture } from '../support/lens';
import { findSoftwareVulkan, skipBecause } from '../support/needs';
import { QUANTISED_TYPES, writeRandomGguf } from '../support/random-gguf';
import { logprobsOf, withProduct } from '../support/sources';

const scratch = mkdtempSync(join(tmpdir(), 'stored-'));
const driver = (process.env.VK_ICD_FILENAMES = findSoftwareVulkan());
process.env.DECODE_LENS_CACHE = scratch;
after(() => rmSync(scratch, { recursive: true }));

const SHAPE = { hidden: 256, inner: 512, layers: 1, heads: 4, keyValueHeads: 1, vocabulary: 300 };
const CPU = { provider: 'cpu', threads: 1 };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const distance = (first, second) => mean(first.map((value, at) => Math.abs(value - second[at])));

async function randomGguf(type: string) {
  const id = join(scratch, `${type}.gguf`);
  writeRandomGguf(id, SHAPE, type);
  const guard = () => ({ check: async () => {}, hasFailed: () => false });
  return { id, revision: type, reader: ggufReader({ id, file: await readGguf(id), guard }) };
}

async function open(t, checkpoint, precision: string, layout?: string) {
  const source = await openSource(checkpoint, precision, {}, layout);
  t.after(() => source.close());
  return source;
}

const downOf = ({ architecture }) => architecture.blocks[0].feedForward.part.down;

function productGraph(matrices, projection, provider?: string) {
  const graph = new Graph();
  const input = graph.input('x', 'float32', ['rows', projection.inputs]);
  graph.output('y', matrices.project(graph, input, projection, provider));
  return graph;
}

const parsed = (graph) => fromBinary(ModelProtoSchema, graph.serialise().bytes).graph;

/** The error of a product of 0, 1 and 5 rows, as a share of its size, against sums over the file's own weights. */
async function productError({ weights, matrices }, projection, options = CPU) {
  const { inputs, outputs } = projection;
  const matrix = weights.floats(matrixOf(weights, projection));
  const session = await openSession(productGraph(matrices, projection, options.provider), options);
  const [actual, expected] = [[], []];
  for (const rows of [0, 1, 5]) {
    const data = Float32Array.from({ length: rows * inputs }, (_, at) => 0.3 + Math.sin(at * at));
    const { y } = await session.run({ x: { data, dims: [rows, inputs] } });
    assert.deepEqual(y.dims, [rows, outputs]);
    actual.push(...y.data);
    for (let cell = 0; cell < rows * outputs; cell++) {
      const [row, output] = [Math.floor(cell / outputs) * inputs, (cell % outputs) * inputs];
      let sum = 0;
      for (let at = 0; at < inputs; at++) sum += data[row + at] * matrix[output + at];
      expected.push(sum);
    }
  }
  await session.release();
  return distance(actual, expected) / mean(expected.map(Math.abs));
}

for (const type of QUANTISED_TYPES) {
  test(`no layout rounds a weight of ${type} again`, async (t) => {
    const checkpoint = await randomGguf(type);
    for (const layout of LAYOUTS) {
      const source = await open(t, checkpoint, 'stored', layout);
      const error = await productError(source, downOf(source));
      // Two terms of 8 bits are good to about 2e-5, where one is good to 4e-3.
      const bound = layout === 'whole' ? 5e-5 : 2e-6;
      assert.ok(error < bound, `${layout}: the error is ${error}`);
    }
  });
}

// The runtime drops its compiled shaders with its last session.
let keeper;
before(async () => {
  const graph = new Graph();
  graph.output('y', graph.op('Abs', [graph.input('x', 'float32', [1])]));
  keeper = driver && (await openSession(graph, { ...CPU, provider: 'webgpu' }));
});
after(() => keeper?.release());

for (const [type, layout] of [
  ['Q6_K', 'whole'],
  ['Q5_K', 'factored'],
]) {
  test(`${type}, ${layout}, gives the same product on WebGPU`, async (t) => {
    if (skipBecause(t, driver ? undefined : "Chromium's software Vulkan driver was not found")) return;
    const source = await open(t, await randomGguf(type), 'stored', layout);
    const error = await productError(source, downOf(source), { ...CPU, provider: 'webgpu' });
    assert.ok(error < 1e-5, `the error is ${error}`);
  });
}

for (const [type, layout, bound] of [
  ['Q4_K_M', 'whole', 1e-3],
  ['Q4_K_M', 'factored', 1e-4],
  ['F16', undefined, 1e-4],
  ['BF16', undefined, 1e-4],
]) {
  test(`${type} as stored${layout ? `, ${layout},` : ''} gives the lens that it gives at fp32`, async (t) => {
    const [checkpoint, ids] = [await randomGguf(type), [5, 280, 17, 99, 3, 41]];
    const [stored, widened] = [
      await open(t, checkpoint, 'stored', layout),
      await open(t, checkpoint, 'fp32'),
    ];
    const error = distance(await logprobsOf(stored, ids), await logprobsOf(widened, ids));
    assert.ok(error < bound, `the error is ${error}`);
  });
}

test('plain tensors are read in place, and only rearranged ones are copied', async (t) => {
  const checkpoint = await randomGguf('F32');
  await open(t, checkpoint, 'fp32');
  const queriesAndKeys = 4 * 256 * (256 + 64);
  assert.equal(Math.floor((await convertedBytes(checkpoint.id)) / 1024), queriesAndKeys / 1024);
});

test('a precision that makes no sense for the files is refused, with the way out', async (t) => {
  for (const precision of ['int8', 'int4'])
    await assert.rejects(open(t, await randomGguf('Q8_0'), precision), {
      name: 'InputError',
      message: /a second time\. Choose the precision stored or fp32\.$/,
    });
  await assert.rejects(open(t, await resolveCheckpoint(familyFolder('llama')), 'stored'), {
    name: 'InputError',
    message: /Choose fp32, fp16, int8 or int4\.$/,
  });
  const source = await open(t, await randomGguf('BF16'), 'int8');
  assert.ok((await productError(source, downOf(source))) < 0.015);
});

test("a router stays at fp32, and an expert's rounded product takes zero rows", async (t) => {
  for (const [precision, bound] of [
    ['int8', 0.015],
    ['int4', 0.15],
  ]) {
    const source = await open(t, await resolveCheckpoint(familyFolder('qwen3-moe')), precision);
    const { router, experts } = source.architecture.blocks
      .map(({ feedForward }) => feedForward.part)
      .find(({ kind }) => kind === 'experts');
    assert.ok((await productError(source, router.logits)) < 2e-6);
    const error = await productError(source, experts[1].down);
    assert.ok(error > 1e-4 && error < bound, `${precision}: the error is ${error}`);
  }
});

test('the estimate of memory is near what the chosen layout takes', async (t) => {
  for (const [type, precision] of [
    ['Q8_0', 'stored'],
    ['Q4_K_M', 'stored'],
    ['BF16', 'stored'],
    ['BF16', 'int8'],
    ['BF16', 'int4'],
    ['Q4_K_M', 'fp16'],
    ['Q4_K_M', 'fp32'],
  ]) {
    const source = await open(t, await randomGguf(type), precision);
    const actual = residentBytes(encodeMatrices({ ...source, isGguf: true }, precision));
    const ratio = weightFootprint(source.architecture, precision, { fileType: type, bytes: 1e6 }) / actual;
    assert.ok(Math.abs(ratio - 1) < 0.15, `${type} at ${precision}: ${ratio}`);
  }
});

for (const family of ['gpt2', 'qwen2', 'gemma3', 'qwen3.5']) {
  test(`${family} at fp16 stays near Transformers, in the CPU's graph and in a GPU's`, async (t) => {
    const [{ ids, logprob }] = readFixture('families', family, 'expected.json').texts;
    const source = await open(t, await resolveCheckpoint(familyFolder(family)), 'fp16');
    const project = (graph, input, projection) => source.matrices.project(graph, input, projection, 'cuda');
    for (const matrices of [source.matrices, withProduct(source.matrices, project)]) {
      const error = distance(await logprobsOf({ ...source, matrices }, ids), logprob.flat());
      assert.ok(error < 0.01, `the error is ${error}`);
    }
  });
}

test("at fp16 a GPU's product takes the 16-bit weights as they are", async (t) => {
  const source = await open(t, await randomGguf('BF16'), 'fp16');
  for (const projection of [source.head, ...projectionsOf(source.architecture)]) {
    const { node, initializer } = parsed(productGraph(source.matrices, projection, 'webgpu'));
    assert.deepEqual(
      initializer.map(({ dataType }) => dataType),
      [DataType.FLOAT16],
    );
    const readers = node.filter(({ input }) => input.includes(initializer[0].name));
    assert.deepEqual(
      readers.map(({ opType }) => opType),
      ['Gemm'],
    );
  }
});

/** The sizes that the runtime widened from 16 bits in each call, from its own profile. */
async function widenedSizes(matrices, projection, rowCounts: number[]) {
  const folder = mkdtempSync(join(scratch, 'profile-'));
  const options = { ...CPU, profile: join(folder, 'run') };
  const session = await openSession(productGraph(matrices, projection, 'cpu'), options);
  for (const rows of rowCounts) {
    const x = { data: new Float32Array(rows * projection.inputs), dims: [rows, projection.inputs] };
    assert.deepEqual((await session.run({ x })).y.dims, [rows, projection.outputs]);
  }
  await session.release();
  return JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8'))
    .filter(({ args }) => args?.op_name === 'Cast')
    .map(({ args }) => Object.values(args.input_type_shape[0])[0].reduce((size, length) => size * length));
}

test("the CPU widens 16-bit weights in each call, and an expert's only if it has rows", async (t) => {
  for (const type of ['F16', 'BF16']) {
    const source = await open(t, await randomGguf(type), 'stored');
    const projection = downOf(source);
    assert.deepEqual(await widenedSizes(source.matrices, projection, [1, 2]), [256 * 512, 256 * 512]);
    const encoding = { kind: 'floats', dtype: type, inPlace: true, held: 'stored', isRouted: true };
    const matrices = encodedMatrices(source.weights, undefined, [{ projection, encoding }]);
    assert.deepEqual(await widenedSizes(matrices, projection, [0, 3]), [0, 256 * 512]);
    assert.ok((await productError({ ...source, matrices }, projection)) < 2e-6);
  }
});

test('a weight beyond the range of fp16 is refused', async (t) => {
  const folder = copyFamily(t, 'qwen2');
  const source = await open(t, await resolveCheckpoint(folder), 'fp32');
  const { path, offset, dtype } = matrixOf(source.weights, downOf(source));
  const bytes = readFileSync(path);
  assert.notEqual(dtype, 'F16');
  // 2¹⁷ as a float32, whose upper half is the same number as a bfloat16.
  bytes.writeFloatLE(2 ** 17, offset);
  writeFileSync(path, bytes);
  await assert.rejects(open(t, await resolveCheckpoint(folder), 'fp16'), {
    name: 'InputError',
    message: /down_proj has a weight that fp16 cannot hold.*Choose the precision fp32/,
  });
});

test('for DirectML, MatMulNBits gets no more than four inputs, and the bias is added apart', async (t) => {
  const source = await open(t, await resolveCheckpoint(familyFolder('gpt2')), 'int8');
  const [projection, results] = [downOf(source), []];
  const x = { data: new Float32Array(projection.inputs).fill(0.01), dims: [1, projection.inputs] };
  for (const [provider, count] of [
    ['dml', 3],
    ['cpu', 6],
  ]) {
    const graph = productGraph(source.matrices, projection, provider);
    const products = parsed(graph).node.filter(({ opType }) => opType === 'MatMulNBits');
    assert.deepEqual(
      products.map(({ input }) => input.length),
      [count],
    );
    const session = await openSession(graph, CPU);
    results.push([...(await session.run({ x })).y.data]);
    await session.release();
  }
  assert.ok(distance(...results) < 1e-6);
});
