import { InputError } from '../../common/errors';
import type { ModelAndTokenizer } from '../../decoding/language-model';
import { windowsOver } from '../../decoding/measure';
import { prefixesOf, type Prefix } from '../../decoding/prefix';
import { highest } from '../../decoding/selection';
import { readDataSet } from '../../evaluation/data-set/read';
import type { Grid } from '../../formats/calibration';
import { GRID_RANKS } from '../../formats/calibration-bins';
import { emptyTally, gridOf, tallyStep } from '../../metrics/calibration';
import { tokenOffsets } from '../../trace/spans';
import type { Job } from '../job';
import { checkCharacters } from '../passes';
import type { CalibrateRequest } from '../protocol';

/** Positions predicted at once. Each holds a row of logits. */
const CHUNK = 64;

interface Example {
  prompt?: string;
  text: string;
}

interface GoldStep {
  prefix: Prefix;
  gold: number;
  row: number;
}

export async function calibrateJob(request: CalibrateRequest, job: Job): Promise<Grid> {
  const { data, promptColumn: prompt, textColumn: text, temperature } = request;
  if (!(temperature > 0 && temperature < Infinity)) throw new InputError('The temperature must be above 0.');
  const rows = await readDataSet(
    data,
    (prompt === undefined ? { text } : { prompt, text }) as Record<keyof Example, string>,
  );
  const examples: Example[] = rows.map(({ cells }) => cells);
  examples.forEach(({ prompt = '', text }, row) =>
    checkCharacters(`${data}, ${rows[row].place}`, prompt + text),
  );

  return job.models.use(request, job, async (open) => {
    const tally = emptyTally();
    const lensRequests = [{ layer: open.model.layers, temperature, logits: true }];
    for (const steps of chunksOf(goldSteps(examples, open))) {
      job.progress?.({ message: 'Calibrating', done: steps[0].row, total: rows.length });
      const predictions = await Promise.all(
        steps.map(({ prefix }) => open.model.predict({ prefix, lensRequests }, job.signal)),
      );
      predictions.forEach(({ lensOutputs: [lensOutput] }, at) => {
        const top = highest(lensOutput.logits!, GRID_RANKS);
        const probabilities = top.map((id) => Math.exp(lensOutput.logits![id] - lensOutput.logSumExp));
        tallyStep(tally, probabilities, top.indexOf(steps[at].gold) + 1 || Infinity);
      });
    }
    return gridOf(tally, open.info, temperature);
  });
}

/** Prompt and text are tokenised as one, as the model met such text in training. Only the text is scored. */
function* goldSteps(
  examples: readonly Example[],
  { model, tokenizer }: ModelAndTokenizer,
): Generator<GoldStep> {
  for (const [row, { prompt = '', text }] of examples.entries()) {
    const pieces = tokenizer.encode(prompt + text);
    const offsets = tokenOffsets(pieces);
    const contextOf = windowsOver(prefixesOf(pieces.map(({ id }) => id)), model.context);
    for (let position = 1; position < pieces.length; position++) {
      const isPrompt = offsets[position] < prompt.length && offsets[position + 1] <= prompt.length;
      if (!isPrompt) yield { prefix: contextOf(position), gold: pieces[position].id, row };
    }
  }
}

function* chunksOf(steps: Iterable<GoldStep>): Generator<GoldStep[]> {
  const chunk: GoldStep[] = [];
  for (const step of steps) if (chunk.push(step) === CHUNK) yield chunk.splice(0);
  if (chunk.length > 0) yield chunk;
}
