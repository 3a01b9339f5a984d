import { z } from 'zod';
import { InputError, messageOf } from '../common/errors';
import { STAGES } from './catalogue';
import type { CustomStage, Step as CustomStep } from './custom-stage';
import type { Arguments, Parameter } from './description';
import type { Distribution } from './distribution';
import { everyLayer } from './lens-plan';
import type { LogitsProcessor } from './logits-processor';
import { logprobOf } from './measure';
import type { StageSetup, Stage } from './stage';

const UNBOUNDED = 1e9;

const parameterSchema = z
  .object({
    default: z.union([z.number(), z.boolean(), z.string()], 'must be a number, a boolean or a string'),
    summary: z.string().default(''),
    min: z.number().default(-UNBOUNDED),
    max: z.number().default(UNBOUNDED),
    integer: z.boolean().optional(),
  })
  .refine(
    ({ default: value, min, max, integer }) =>
      typeof value !== 'number' || (value >= min && value <= max && (!integer || Number.isInteger(value))),
    'has a default that its own range refuses',
  );

const text = z.string().optional();

const stageSchema = z.object({
  name: z.string().regex(/^[a-z][a-z0-9-]*$/, 'must be lower-case letters, digits and hyphens'),
  summary: z.string().default('A custom stage.'),
  parameters: z.record(z.string().regex(/^[a-z][\w-]*$/i), parameterSchema).default({}),
  signals: z.record(z.string(), z.object({ label: text, summary: text, unit: text })).default({}),
  lens: z.boolean().default(true),
  apply: z.custom((apply) => typeof apply === 'function', 'must be a function'),
});

/** Checks a module's default export and makes a stage of it. `source` names the module in messages. */
export function adoptStage(exported: unknown, source: string, others: readonly Stage[] = []): Stage {
  const parsed = stageSchema.safeParse(exported);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw new InputError(
      `${source} does not export a stage: ${path.join('.') || 'its default export'}: ${message}.`,
    );
  }
  const { name, summary, parameters, signals, lens } = parsed.data;
  if ([...STAGES, ...others].some((stage) => stage.name === name)) {
    throw new InputError(`${source}: there is already a stage named ${name}. Give this one another name.`);
  }
  return {
    name,
    kind: 'reshape',
    summary,
    parameters: Object.entries(parameters).map(([key, parameter]) => parameterOf(key, parameter)),
    signals: Object.entries(signals).map(([key, { label = key, summary = '', unit }]) => ({
      key,
      label,
      summary,
      unit,
    })),
    create: (args, setup) => operationOf(exported as CustomStage, lens, args, setup),
  };
}

function parameterOf(key: string, parameter: z.infer<typeof parameterSchema>): Parameter {
  const { default: value, summary } = parameter;
  if (typeof value === 'number') return { key, type: 'number', ...parameter, default: value };
  return typeof value === 'boolean'
    ? { key, type: 'boolean', summary, default: value }
    : { key, type: 'text', summary, default: value };
}

function operationOf(
  custom: CustomStage,
  lens: boolean,
  args: Arguments,
  { model, tokenizer }: StageSetup,
): LogitsProcessor {
  const lensRequests = lens ? everyLayer(model.layers) : [];
  return {
    lensRequests,
    apply(p, step) {
      const logits = new Float32Array(model.vocabularySize).fill(-Infinity);
      for (let i = 0; i < p.size; i++) logits[p.ids[i]] = p.logits[i];
      const now = (): Distribution => outcomeOf(p, logits);
      const offered: CustomStep = {
        logits,
        lens: lensRequests.map((lensRequest) => {
          const lensOutput = step.lensOutput(lensRequest);
          const { entropy, topIds } = lensOutput;
          return {
            layer: lensRequest.layer,
            entropy,
            topIds: [...topIds],
            logprob: (id) => logprobOf(lensOutput, id),
          };
        }),
        // Copies, so that a stage that sorts or reverses one cannot change the run.
        history: [...step.history],
        generated: step.history.slice(step.promptLength),
        parameters: { ...args },
        endTokens: [...tokenizer.endTokens],
        probabilities: () => now().probabilities(model.vocabularySize),
        encode: (text) => tokenizer.encode(text, { bare: true }).map(({ id }) => id),
        label: (id) => tokenizer.label(id),
        random: () => step.random(),
        record(key, value) {
          if (['number', 'boolean', 'string'].includes(typeof value)) step.record({ [key]: value });
          else throw new Error(`record("${key}", …) takes a number, a boolean or a string`);
        },
      };
      try {
        const result = custom.apply(Object.freeze(offered)) as unknown as PromiseLike<unknown> | undefined;
        if (typeof result?.then === 'function') {
          result.then(undefined, () => undefined);
          throw new Error('apply must not be async');
        }
        return now();
      } catch (error) {
        if (error instanceof InputError) throw error;
        const cause = messageOf(error).split('\n')[0];
        throw new InputError(`The stage ${custom.name} failed at position ${step.history.length}: ${cause}`);
      }
    },
  };
}

/** A stage that only sets logits to −∞ is a cut, and counts towards the kept mass like any other. */
function outcomeOf(p: Distribution, logits: Float32Array): Distribution {
  const kept = new Int32Array(logits.length);
  let [size, index, reshaped] = [0, 0, false];
  for (let id = 0; id < logits.length; id++) {
    if (Number.isNaN(logits[id])) throw new Error(`it set the logit of token ${id} to NaN`);
    const wasLive = p.ids[index] === id;
    if (logits[id] > -Infinity) {
      reshaped ||= !wasLive || logits[id] !== p.logits[index];
      kept[size++] = index;
    }
    if (wasLive) index++;
  }
  return reshaped ? p.withRow(logits.slice()) : p.keepIndices(kept.subarray(0, size));
}
