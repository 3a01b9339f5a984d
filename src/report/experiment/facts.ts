// What a reader must know beside the figures.
import { precisionLabel } from '../../common/precision';
import type { EvaluatorInfo, Results } from '../../formats/results';
import type { Score } from '../../formats/score';
import { sum } from '../../metrics/statistics';
import { describeEdit } from '../../trace/edits';
import { lensName } from '../../trace/runs';
import { visibleLine } from '../visible';
import { TOO_SMALL } from './figures';
import { groupLabel } from './groups';

export type Fact = [label: string, text: string];

const OLD_GRADING =
  'An earlier grader marked these answers. It misread formulas, sentences and some choices: run the experiment again to grade them anew.';

function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

export function subtitleOf({ models, settings }: Results): string {
  const { data, samples, seeds, maxTokens } = settings;
  const parts = [
    ...new Set(models.map((model) => `${model.id} (${precisionLabel(model)})`)),
    counted(data.rows, 'prompt'),
    `${counted(samples * seeds.length, 'sample')} each`,
    `up to ${counted(maxTokens, 'token')}`,
  ];
  return visibleLine(parts.join(' · '));
}

export function warningsOf(results: Results): string[] {
  const { groups, models, grader, warnings = [] } = results;
  const isOldGrading =
    grader === undefined && groups.some(({ samples }) => samples[0]?.correct !== undefined);
  return [
    ...warnings,
    ...(isOldGrading ? [OLD_GRADING] : []),
    ...groupWarnings(results),
    ...sizeWarnings(groups.flatMap(({ scores }) => Object.entries(scores))),
    ...new Set(
      models.flatMap(({ id, demo }) =>
        demo ? `${id} is a demo model. Its results show nothing about real ones.` : [],
      ),
    ),
  ].map(visibleLine);
}

/** Each kind of warning once, for the group with most cases, so that a sweep does not bury the scores. */
function groupWarnings(results: Results): string[] {
  const all = results.groups.flatMap((group) => (group.warnings ?? []).map((text) => ({ group, text })));
  const kindOf = (text: string): string => text.replace(/\d+/g, '');
  return [...new Set(all.map(({ text }) => kindOf(text)))].map((kind) => {
    const [worst, ...others] = all
      .filter(({ text }) => kindOf(text) === kind)
      .sort((a, b) => Number(/\d+/.exec(b.text)?.[0]) - Number(/\d+/.exec(a.text)?.[0]));
    const also =
      others.length > 0
        ? ` Also for ${others.map(({ group }) => groupLabel(results, group)).join(', ')}.`
        : '';
    return `${groupLabel(results, worst.group)}: ${worst.text}${also}`;
  });
}

/** One sentence for all the metrics that fall short in the same way. */
export function sizeWarnings(scores: readonly [string, Score][]): string[] {
  const names = new Map<string, Set<string>>();
  for (const [name, { tooSmall }] of scores) {
    if (tooSmall === undefined) continue;
    const sentence = tooSmall.replace(` by ${name}:`, ' by \0:');
    names.set(sentence, (names.get(sentence) ?? new Set<string>()).add(name));
  }
  return [...names].map(([sentence, own]) => {
    const listed = sentence.replace('\0', () => [...own].join(', '));
    return `${TOO_SMALL} ${own.size > 1 ? listed.replace('it needs', 'each needs') : listed}`;
  });
}

export function evaluatorFacts(evaluators: readonly EvaluatorInfo[]): Fact[] {
  return evaluators.map(({ role, id, revision, precision }) => [
    role.replace(/^./, (first) => first.toUpperCase()),
    `${id} · revision ${revision.slice(0, 12)} · ${precision}`,
  ]);
}

export function settingFacts({ settings, models, instruments, groups, release }: Results): Fact[] {
  const { data, template, chat, seeds, samples, maxTokens, stop, batchSize, lens, scoring, stages } =
    settings;
  const { file, rows, digest, ...columns } = data;
  const written = groups.filter(({ strategy }) => strategy !== null);
  const tokens = sum(written.map((group) => sum(group.samples.map(({ ids }) => ids.length))));
  const seconds = sum(written.map((group) => group.seconds));
  const facts: Fact[] = [
    ...models.map(({ id, revision, device, edits = [], ...model }): Fact => [
      'Model',
      [
        id,
        `revision ${revision.slice(0, 12)}`,
        precisionLabel(model),
        device,
        ...edits.map(describeEdit),
      ].join(' · '),
    ]),
    ...models.flatMap(({ lens }): Fact[] =>
      lens
        ? [
            [
              lensName(lens).replace(/^./, (first) => first.toUpperCase()),
              `${lens.folder} · revision ${lens.revision.slice(0, 12)}${lens.steers ? ' · steers' : ''}`,
            ],
          ]
        : [],
    ),
    ...evaluatorFacts(instruments),
    ['Data', [file, counted(rows, 'row'), ...pairs(columns), `digest: ${digest.slice(0, 12)}`].join(' · ')],
    ['Template', template === '{prompt}' ? '' : template],
    ['Chat', chat ? ["the model's template", ...pairs(chat)].join(' · ') : ''],
    [
      'Sampling',
      [
        `seeds: ${seeds.join(', ')}`,
        ...pairs({ samples, maxTokens, batchSize }),
        `lens: ${lens ? 'on' : 'off'}`,
      ].join(' · '),
    ],
    ['Stop strings', (stop ?? []).map((text) => JSON.stringify(text)).join(' · ')],
    ['Scoring', pairs(scoring).join(' · ')],
    ['Custom stages', stages.map((stage) => `${stage.file} (${stage.digest.slice(0, 12)})`).join(' · ')],
    ['Written', `${counted(tokens, 'token')} in ${seconds.toFixed(1)} s, by Decode Lens ${release}`],
  ];
  return facts.flatMap(([label, text]) => (text === '' ? [] : [[visibleLine(label), visibleLine(text)]]));
}

/** Each metric's explanation, and what its scores say of how they were made. */
export function metricFacts(results: Results): Fact[] {
  return results.metrics.map(({ name, explanation }) => [
    visibleLine(name),
    visibleLine([explanation, ...notesOn(results, name)].join(' ')),
  ]);
}

/** A note names its groups, unless it holds for all that have a value. */
function notesOn(results: Results, metric: string): string[] {
  const scored = results.groups.filter(({ scores }) => typeof scores[metric]?.value === 'number');
  return [...new Set(scored.flatMap(({ scores }) => scores[metric].note ?? []))].map((note) => {
    const own = scored.filter(({ scores }) => scores[metric].note === note);
    if (own.length === scored.length) return note;
    return `For ${own.map((group) => groupLabel(results, group)).join(', ')}: ${note}`;
  });
}

function pairs(fields: object): string[] {
  return Object.entries(fields).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}: ${String(value)}`,
  );
}
