// What each stage adds to a step of gpt2 at fp32 with the lens on.
import { STAGES } from '../../../src/decoding/catalogue';
import { createStrategy } from '../../../src/decoding/strategy';
import { GRID_RANKS } from '../../../src/formats/calibration-bins';
import { emptyTally, gridOf, tallyStep } from '../../../src/metrics/calibration';
import { inTurns, report } from '../report';
import { openStepper } from './steps';

/** For the stages whose defaults would do nothing. */
const SPECS = { temperature: 'temperature:0.7', bias: 'bias:text=#262,value=-2' };

/** Its numbers do not bear on the time. */
function anyGrid(info) {
  const tally = emptyTally();
  const probabilities = Array.from({ length: GRID_RANKS }, (_, rank) => 0.5 ** (rank + 1));
  for (const rank of [1, 1, 1, 1, 2, 2, 3]) tallyStep(tally, probabilities, rank);
  return gridOf(tally, info, 1);
}

/** Two runs differ by more than a stage costs, so this times what happens between the model's calls. */
function withClock(model) {
  const clock = { outside: 0, steps: 0, since: undefined };
  async function predict(query, signal) {
    if (clock.since !== undefined)
      [clock.outside, clock.steps] = [clock.outside + performance.now() - clock.since, clock.steps + 1];
    const prediction = await model.predict(query, signal);
    clock.since = performance.now();
    return prediction;
  }
  return { clock, model: { ...model, predict } };
}

export async function run() {
  const { pair, step } = await openStepper();
  const { clock, model } = withClock(pair.model);
  const strategyOf = (spec) => createStrategy(spec, { ...pair, model, grid: anyGrid(pair.model.info) });
  const between = (strategy) => async () => {
    Object.assign(clock, { outside: 0, steps: 0, since: undefined });
    await step(strategy, { steps: 12 });
    return clock.outside / clock.steps;
  };
  const [greedy, sample] = [await strategyOf('greedy'), await strategyOf('sample')];
  const base = await inTurns(7, {
    step: () => step(greedy),
    greedy: between(greedy),
    sample: between(sample),
  });
  const added = (cost) => (100 * (cost - base.greedy)) / base.step;
  report('sample adds', added(base.sample), '%');

  for (const { name } of STAGES.filter(({ kind }) => kind === 'cut' || kind === 'reshape')) {
    const spec = SPECS[name] ?? name;
    const { cost } = await inTurns(3, { cost: between(await strategyOf(spec)) });
    report(`${spec}, with its sampling, adds`, added(cost), '%', { atMost: 10 });
  }

  const [confident, guard, search] = await Promise.all(
    ['confident', 'guard', 'contrastive-search:5'].map(strategyOf),
  );
  const whole = await inTurns(51, {
    greedy: () => step(greedy),
    confident: () => step(confident),
    guard: () => step(guard),
    search: () => step(search),
  });
  for (const name of ['confident', 'guard'])
    report(`${name} adds`, 100 * (whole[name] / whole.greedy - 1), '%', { atMost: 5 });
  report('contrastive-search:5', whole.search / whole.greedy, 'greedy steps', { atMost: 2.5 });
  await pair.model.dispose();
}
