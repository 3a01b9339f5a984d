// What it costs to ask why: attribution, an edit, and a patching map against TransformerLens.
import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { attribute } from '../../../src/causes/attribution';
import { EditMaker } from '../../../src/causes/edit-values';
import { patch } from '../../../src/causes/patching';
import { withActivationEdits } from '../../../src/decoding/language-model';
import { lineageOf } from '../../../src/decoding/prefix';
import { createStrategy } from '../../../src/decoding/strategy';
import { assertNear, investigating } from '../../support/causes';
import { openModel } from '../../support/models';
import { GPT2, SMOLLM2 } from '../../support/needs';
import { inTurns, median, milliseconds, report } from '../report';
import { ROUNDS } from '../subject';
import { installPython, PEERS } from '../tools';
import { openStepper } from './steps';

const CLEAN = 'When Mary and John went to the store, John gave a drink to';
const CORRUPT = {
  'the second John changed': CLEAN.replace(', John', ', Mary'),
  'the second token changed': CLEAN.replace('Mary', 'Sarah'),
};

async function attribution(id) {
  const { pair, prefixes, step } = await openStepper(id);
  const never = await openModel(id);
  const ablation = await new EditMaker(investigating(pair)).make({ kind: 'ablate', site: '9.6' }, {});
  const edited = { ...pair, model: withActivationEdits(pair.model, [ablation.activation]) };
  const [greedy, ablated, untouched] = await Promise.all(
    [pair, edited, never].map((own) => createStrategy('greedy', own)),
  );
  const attributing = (context, head?) => {
    const ids = lineageOf(prefixes[context - 1]).map(({ token }) => token);
    return () => milliseconds(() => attribute(investigating(pair), { ids, rival: 7, head }));
  };
  const name = id.split('/')[1];
  report(`${name}: the first attribution, which opens the hooked graph`, await attributing(2)(), 'ms');
  const times = await inTurns(21, {
    step: () => step(greedy),
    off: () => step(greedy, { lens: false }),
    ablated: () => step(ablated),
    near: attributing(64),
    far: attributing(899, '9.6'),
  });
  // By themselves and from empty caches, so that the open graph is all that the two differ in.
  await pair.model.clearCache();
  const plain = await inTurns(41, { after: () => step(greedy), never: () => step(untouched) });
  report(`${name}: attribution at 64 tokens`, times.near / times.step, 'steps', { atMost: 3 });
  report(`${name}: the same, in steps with the lens off`, times.near / times.off, 'steps', { atMost: 3 });
  report(`${name}: at 899 tokens, with a head's sources`, times.far / times.step, 'steps', { atMost: 3 });
  report(`${name}: a plain step afterwards, against a model never asked`, plain.after / plain.never, '×', {
    atMost: 1.05,
  });
  report(`${name}: a step with an ablation, against a plain one`, times.ablated / times.step, '×');
  await Promise.all([pair.model.dispose(), never.model.dispose()]);
}

/** Each length in a process of its own, because the runtime keeps what it has allocated. */
function memory() {
  const script = join(__dirname, '..', 'attribution-memory.ts');
  const peaks = (edit) =>
    [512, 2048].map((tokens) =>
      JSON.parse(String(execFileSync(process.execPath, [...process.execArgv, script, String(tokens), edit]))),
    );
  for (const [name, edit] of [
    ['', ''],
    [' under an edit', '9.6'],
  ]) {
    const [short, long] = peaks(edit);
    report(`SmolLM2${name}: peak memory after attributing at 512 tokens`, short.peak, 'MB');
    report(`SmolLM2${name}: the same at 2,048 tokens`, long.peak, 'MB');
    report(`SmolLM2${name}: what attribution added to the peak at 2,048`, long.added, 'MB');
    report(`SmolLM2${name}: growth for four times the context`, long.grown / short.grown, '×', {
      atMost: 4.5,
    });
  }
}

async function patching() {
  const task = {
    model: GPT2,
    threads: Number(process.env.DECODE_LENS_THREADS),
    clean: CLEAN,
    target: ' Mary',
    against: ' John',
  };
  const peer = spawn(installPython(), [join(PEERS, 'patching_peer.py'), JSON.stringify(task)], {
    env: { ...process.env, HF_HUB_OFFLINE: '1', TQDM_DISABLE: '1' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface(peer.stdout)[Symbol.asyncIterator]();
  const pair = await openModel(GPT2);
  const encode = (text) => pair.tokenizer.encode(text).map(({ id }) => id);
  for (const [name, corrupt] of Object.entries(CORRUPT)) {
    const input = {
      clean: encode(CLEAN),
      corrupt: encode(corrupt),
      target: encode(' Mary')[0],
      rival: encode(' John')[0],
    };
    const rounds = [];
    // The first round warms both up.
    for (let round = 0; round <= ROUNDS; round++) {
      peer.stdin.write(`${corrupt}\n`);
      const theirs = JSON.parse((await answers.next()).value);
      await pair.model.clearCache();
      let found;
      const own = (await milliseconds(async () => (found = await patch(investigating(pair), input)))) / 1000;
      assertNear(found.recovery, theirs.recovery, "recovery against TransformerLens's");
      if (round > 0) rounds.push({ own, library: theirs.by_library / own, hand: theirs.by_hand / own });
    }
    const typical = (key) => median(rounds.map((round) => round[key]));
    report(`Patching 14 tokens, ${name}`, typical('own'), 's');
    report("  times as fast as TransformerLens's own function", typical('library'), '×', { atLeast: 2 });
    report('  times as fast as TransformerLens batched by hand', typical('hand'), '×', { atLeast: 2 });
  }
  peer.stdin.end();
  await pair.model.dispose();
}

export async function run() {
  for (const id of [GPT2, SMOLLM2]) await attribution(id);
  memory();
  await patching();
}
