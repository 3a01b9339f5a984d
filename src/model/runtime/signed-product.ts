// An x64 processor without VNNI adds each pair of unsigned × signed 8-bit products in 16 bits, which can overflow. The
// runtime can make such weights unsigned as it loads them, but would do so on the other processors too, at half the speed.
import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { Graph } from '../graph/builder';

interface Runtime {
  InferenceSession: typeof InferenceSession;
  Tensor: typeof Tensor;
}

const SIZE = 64;
const [INPUT, WEIGHT] = [255, 127];

let answer: Promise<boolean> | undefined;

export function signedProductOverflows(runtime: Runtime): Promise<boolean> {
  return (answer ??= multiplyLargest(runtime).then((sums) =>
    sums.some((sum) => sum !== SIZE * INPUT * WEIGHT),
  ));
}

async function multiplyLargest({ InferenceSession, Tensor }: Runtime): Promise<Int32Array> {
  const graph = new Graph();
  const inputs = graph.cast(graph.input('inputs', 'float32', [SIZE, SIZE]), 'U8');
  const weights = graph.cast(graph.floats(new Float32Array(SIZE * SIZE).fill(WEIGHT), [SIZE, SIZE]), 'I8');
  graph.output('sums', graph.op('MatMulInteger', [inputs, weights]), 'int32');
  const session = await InferenceSession.create(graph.serialise().bytes, {
    executionProviders: ['cpu'],
    intraOpNumThreads: 1,
    logSeverityLevel: 4,
  });
  const { sums } = await session.run({
    inputs: new Tensor(new Float32Array(SIZE * SIZE).fill(INPUT), [SIZE, SIZE]),
  });
  const data = sums.data as Int32Array;
  await session.release();
  return data;
}
