import { basename } from 'node:path';
import { z } from 'zod';
import type { CustomStage, Step } from '../../decoding/custom-stage';
import { InputError } from '../../trace/errors';
import { Realm } from './realm';

const summary = z.string().optional();
const bound = z.union([z.number(), z.literal([-Infinity, Infinity])]).optional();

const parameter = z
  .object({
    default: z.union([z.number(), z.boolean(), z.string()], 'must be a number, a boolean or a string'),
    min: bound,
    max: bound,
    integer: z.boolean().optional(),
    summary,
  })
  .refine(
    ({ default: value, min = -Infinity, max = Infinity }) => typeof value !== 'number' || (min <= value && value <= max),
    'its default must lie between its min and max',
  );

const stageSchema = z.object({
  name: z.string().regex(/^[a-z][a-z0-9-]*$/, 'use lower-case letters, digits and hyphens'),
  summary,
  parameters: z.record(z.string().regex(/^[A-Za-z][\w-]*$/), parameter).optional(),
  signals: z.record(z.string(), z.object({ label: summary, summary, unit: summary })).optional(),
  lens: z.boolean().optional(),
  apply: z.custom((value) => typeof value === 'function', 'must be a function'),
});

/** Runs the module afresh. Whatever goes wrong in it, now or in `apply`, is an InputError. */
export function loadStage(path: string): CustomStage {
  const name = basename(path);
  const realm = new Realm(path);
  const stage = (realm.load() as { default?: { apply(step: Step): unknown } } | null)?.default;
  if (typeof stage !== 'object' || stage === null) {
    throw new InputError(`${name} exports no stage. End it with: export default { name, apply }.`);
  }
  const parsed = realm.guard(() => stageSchema.safeParse(stage));
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    throw new InputError(`${name}: ${issue.path.join('.')}: ${issue.message}. Mend the stage.`);
  }
  const apply = (step: Step): void => {
    const result = stage.apply(step);
    if (result === undefined || result === step.logits) return;
    // Left alone, a rejection would end the process.
    void (result as Partial<Promise<unknown>> | null)?.catch?.(() => {});
    throw new InputError(`${name}: apply must be synchronous and return nothing. Change step.logits in place.`);
  };
  return { ...parsed.data, apply: (step) => realm.guard(() => apply(step)) } as CustomStage;
}
