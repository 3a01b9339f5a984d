// A checkpoint's source, for tests that open the runner themselves.
import { prefixesOf } from '../../src/decoding/prefix';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { openModelRunner } from '../../src/model/runtime/model-runner';
import { openSource } from '../../src/model/source';
import { everyLayer, familyFolder } from './lens';

/** A tiny checkpoint, closed when the test ends. */
export async function sourceOf(t, family, precision = 'fp32') {
  const source = await openSource(await resolveCheckpoint(familyFolder(family)), precision, {});
  t.after(() => source.close());
  return source;
}

/** The same matrices, with every product built by `project`. */
export function withProduct(matrices, project) {
  const projectAll = (graph, input, projections) => projections.map((one) => project(graph, input, one));
  return { ...matrices, project, projectAll };
}

/** Each next token's log-probability at every layer, on the CPU. */
export async function logprobsOf(source, ids) {
  const model = await openModelRunner(source, { provider: 'cpu', threads: 1 });
  const lensRequests = everyLayer(model);
  const all = await Promise.all(
    prefixesOf(ids.slice(0, -1)).map((prefix) => model.predict({ prefix, lensRequests })),
  );
  await model.dispose();
  return all.flatMap(({ lensOutputs }, at) =>
    lensOutputs.map((one) => one.logitOf(ids[at + 1]) - one.logSumExp),
  );
}
