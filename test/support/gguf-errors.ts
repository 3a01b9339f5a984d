import { prefixesOf } from '../../src/decoding/prefix';
import { everyLayer } from './lens';
import { openModel } from './models';

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** In nats from Transformers, at every position and layer: the mean error of each measure, and the largest of either. */
export async function lensErrors(path, precision, text) {
  const { model } = await openModel(path, { precision });
  const ask = (prefix) => model.predict({ prefix, lensRequests: everyLayer(model) });
  const predictions = await Promise.all(prefixesOf(text.ids.slice(0, -1)).map(ask));
  const all = predictions.flatMap(({ lensOutputs }, at) =>
    lensOutputs.map((output, layer) => [
      Math.abs(output.entropy - text.entropy[at][layer]),
      Math.abs(output.logitOf(text.ids[at + 1]) - output.logSumExp - text.logprob[at][layer]),
    ]),
  );
  await model.dispose();
  return {
    largest: Math.max(...all.flat()),
    entropy: mean(all.map(([error]) => error)),
    logprob: mean(all.map(([, error]) => error)),
  };
}
