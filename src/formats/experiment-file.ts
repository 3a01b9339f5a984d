import type { z } from 'zod';
import { InputError } from '../common/errors';
import { isRecord, syntaxFault } from '../common/json';
import { EXPERIMENT_VERSION, experimentSchema, type ExperimentFile } from './experiment';

type Issue = z.core.$ZodIssue;

/** `name` stands for the text in messages. */
export function parseExperiment(text: string, name: string): ExperimentFile {
  const fields = parseJson(text, name);
  if (isRecord(fields) && typeof fields.version === 'number' && fields.version > EXPERIMENT_VERSION) {
    throw new InputError(
      `${name} has version ${fields.version}, and this release reads up to ${EXPERIMENT_VERSION}. Update Decode Lens to run it.`,
    );
  }
  const parsed = experimentSchema.safeParse(fields, { reportInput: true });
  if (parsed.success) return parsed.data;
  throw new InputError(`${name}: ${explain(parsed.error.issues, [])}.`);
}

function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${name} is not valid JSON (${syntaxFault(error)}). Mend it and run it again.`);
  }
}

function explain(issues: readonly Issue[], within: readonly PropertyKey[]): string {
  // A misspelt key also leaves a setting missing, and it is the spelling that needs mending.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const path = [...within, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    return `there is no setting ${quote([...path, issue.keys[0]])}. Check its spelling, or remove it`;
  }
  if (issue.code === 'invalid_union') {
    const meant = issue.errors.find(([first]) => first.code !== 'invalid_type' || first.path.length > 0);
    return explain(meant ?? issue.errors[0], path);
  }
  if (path.length === 0) return 'an experiment is a JSON object with "data", "strategies" and "metrics"';
  if (issue.code === 'invalid_type' && issue.input === undefined) return `${quote(path)} is missing. Add it`;
  return `${quote(path)} is wrong: ${issue.message.replace(/^(Invalid input|Too \w+|Invalid option): /, '')}`;
}

function quote(path: readonly PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  return JSON.stringify(steps.join('').replace(/^\./, ''));
}
