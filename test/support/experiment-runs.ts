// Runs experiments in the test's own process.
import { after } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { writeExperiment } from './experiments';

export const runner = new Runner();
after(() => runner.run('unloadModel', null));

/** `written` has a line for each batch that this run did. */
export async function run({ file, output }, request = {}, { signal, watch }: { signal?; watch? } = {}) {
  const written = [];
  const onEvent = (event) => {
    if (event.type === 'log' && /kept samples-/.test(event.line)) written.push(event.line);
    watch?.(event, written);
  };
  return { ...(await runner.run('experiment', { file, output, ...request }, { signal, onEvent })), written };
}

export const groupOf = (results, strategy) => results.groups.find((group) => group.strategy === strategy);
export const MIXED = {
  strategies: ['sample', 'greedy', 'beam:2', 'led'],
  seeds: [3, 4],
  samples: 1,
  data: { reference: 'worked' },
};

let single;
/** The results of MIXED, run once without a break. */
export async function singleRun() {
  if (!single) {
    single = writeExperiment(MIXED);
    await run(single);
  }
  return single.results();
}
