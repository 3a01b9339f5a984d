// Small experiments on the built-in model, in folders of their own.
import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseResults } from '../../src/formats/results-file';
import { partsFolderOf, resultsPathOf } from '../../src/formats/results-paths';
import { scratchFolder } from './scratch';

const CLI = resolve('dist/cli.js');
export const SAMPLE_RESULTS = 'test/fixtures/formats/v1.experiment.results.json';

/** Each with its worked answer as the human text. */
export function sumRows(count: number) {
  const lines = readFileSync('media/models/sums/questions.jsonl', 'utf8').trim().split('\n');
  return lines.slice(0, count).map((line) => {
    const { question, answer } = JSON.parse(line);
    const [a, b, c] = question.match(/\d+/g).map(Number);
    const worked = `<think>\n${a}+${b}=${a + b}\n${a + b}+${c}=${answer}\n</think>\n\nThe answer is ${answer}.`;
    return { question, answer, worked };
  });
}

export function sumsExperiment(changes = {}) {
  return {
    models: [{ id: 'builtin:sums', device: 'cpu' }],
    chat: true,
    strategies: ['sample', 'greedy'],
    samples: 2,
    maxTokens: 48,
    batchSize: 4,
    metrics: ['accuracy', 'pass@2', 'ece', 'coherence'],
    ...changes,
    data: { file: 'sums.jsonl', prompt: 'question', answer: 'answer', ...changes.data },
  };
}

export function writeExperiment(changes = {}, { rows = sumRows(8), name = 'run' } = {}) {
  const folder = join(scratchFolder(), name);
  const file = join(folder, 'sums.experiment.json');
  const output = resultsPathOf(file);
  const edit = (more) => writeFileSync(file, JSON.stringify(sumsExperiment({ ...changes, ...more })));
  mkdirSync(folder);
  writeFileSync(join(folder, 'sums.jsonl'), rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
  edit({});
  const results = () => parseResults(readFileSync(output, 'utf8'));
  return { folder, file, output, parts: partsFolderOf(output), edit, results };
}

/** Everything but the clock must repeat, to the last bit. */
export function timeless(results) {
  return { ...results, groups: results.groups.map((group) => ({ ...group, seconds: 0 })) };
}

export async function cli(args, { onStderr, ...options }: SpawnOptionsWithoutStdio & { onStderr? } = {}) {
  const child = spawn(process.execPath, [CLI, ...args], options);
  const said = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (said.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => {
    said.stderr += text;
    onStderr?.(said.stderr, child);
  });
  const [code, signal] = await once(child, 'close');
  return { code, signal, ...said };
}

export function sampleResults() {
  return parseResults(readFileSync(SAMPLE_RESULTS, 'utf8'));
}

/** The text in every place where a user's or a model's words can stand. */
export function resultsFullOf(text: string) {
  const results = Object.assign(sampleResults(), { title: text, description: text });
  Object.assign(results.settings, { template: text, baseline: text, chat: { system: text } });
  results.settings.data.file = results.models[0].id = results.instruments[0].id = text;
  results.sweeps[0].template += text;
  results.groups[1].strategy = text;
  for (const row of results.rows) Object.assign(row, { prompt: text, answer: text });
  for (const sample of results.groups.flatMap(({ samples }) => samples))
    Object.assign(sample, { text, answer: text, rule: text, gold: text, doubt: text });
  const turns = (['system', 'assistant', 'user'] as const).map((role) => ({ role, content: text }));
  results.rows[0].conversation = { messages: turns, tools: [{ name: text }] };
  results.warnings = results.groups[1].warnings = [text];
  results.settings.stop = [text];
  return results;
}
