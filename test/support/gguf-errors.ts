import { prefixesOf } from '../../src/decoding/prefix';
import { everyLayer } from './lens';
import { openModel } from './models';

/** In nats from Transformers, over the entropy and the next token's log-probability at every position and layer. */
export async function lensErrors(path, precision, text) {
  const { model } = await openModel(path, { precision });
  const ask = (prefix) => model.predict({ prefix, lensRequests: everyLayer(model) });
  const predictions = await Promise.all(prefixesOf(text.ids.slice(0, -1)).map(ask));
  const all = predictions.flatMap(({ lensOutputs }, at) =>
    lensOutputs.flatMap((output, layer) => [
      Math.abs(output.entropy - text.entropy[at][layer]),
      Math.abs(output.logitOf(text.ids[at + 1]) - output.logSumExp - text.logprob[at][layer]),
    ]),
  );
  await model.dispose();
  return { largest: Math.max(...all), mean: all.reduce((sum, error) => sum + error) / all.length };
}
