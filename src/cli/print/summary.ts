import { precisionLabel } from '../../common/precision';
import type { Finish, ModelInfo, Run, Token, Trace } from '../../formats/trace';
import { formatFigure, formatWithUnit, GLOSSARY, PHASES } from '../../metrics/glossary';
import { phasesOf } from '../../metrics/phases';
import { plainLensWarning } from '../../metrics/plain-lens';
import { meanOfKnown } from '../../metrics/statistics';
import { entropyOf, IN_SCOPE, summarize, type Summary, type TokenScope } from '../../metrics/summary';
import { visibleLine, visibleToken } from '../../report/visible';
import { describeEdit } from '../../trace/edits';
import { missingLayersNote } from '../../trace/missing-layers';
import { isChosen } from '../../trace/roles';
import { lensName, modelOf, tokenLabel, tokensOf } from '../../trace/runs';
import { dotted, facts, textSparkline } from './layout';

const SUBSTITUTIONS_SHOWN = 4;

const ENDINGS: Record<Finish, string> = {
  length: '',
  eos: 'ended by itself',
  'stop-string': 'ended at the stop string',
  context: 'filled the context',
  stopped: 'stopped',
  error: 'failed',
};

/** Its figures cover the tokens that the run chose, all of an analysed text, and an analysed conversation's replies. */
export function summaryOf(trace: Trace, run: Run): string {
  // What a branch has from its parent is its prompt.
  const text = tokensOf(trace, run).map((token, at): Token =>
    at < run.start ? { ...token, origin: 'prompt' } : token,
  );
  const hasReplies = text.some(({ role }) => role === 'assistant');
  const scope = run.strategy !== null ? 'generated' : hasReplies ? 'replies' : 'all';
  const summary = summarize(text, scope);
  const missing = missingLayersNote(
    text,
    [...text.keys()].filter((at) => IN_SCOPE[scope](text[at])),
  );
  return facts([
    ['Model', modelLine(modelOf(trace, run))],
    ['Run', describeRun(run, text)],
    ['Edits', dotted((run.edits ?? []).map(describeEdit))],
    ['Stop strings', dotted((run.stop ?? []).map(visibleToken))],
    ['Figures', coverage(text, scope)],
    ['Per token', means(text.filter(IN_SCOPE[scope]))],
    ['Layers', missing ? `${missing} The command measure adds them.` : ''],
    ['Rates', rates(summary)],
    ['Entropy', entropyByLayer(summary)],
    ['Phases', phases(summary)],
    ['Substitutions', substitutions(trace, summary)],
    ['Lens', plainLensWarning(text.filter(IN_SCOPE[scope]), modelOf(trace, run)) ?? ''],
    ['Search', visibleLine(searchValues(run))],
    ...(run.notes ?? []).map((note) => ['Note', visibleLine(note)] as const),
  ]);
}

export function modelLine(model: ModelInfo): string {
  const { id, device, demo, lens } = model;
  return visibleLine(
    dotted([
      demo ? `${id} (demo model)` : id,
      precisionLabel(model),
      device,
      lens && `${lensName(lens)} ${lens.folder}`,
    ]),
  );
}

function describeRun(run: Run, text: readonly Token[]): string {
  const analysed = run.strategy === null;
  const count = analysed ? text.length : run.tokens.filter(isChosen).length;
  const start = run.start + Math.max(0, run.tokens.findIndex(isChosen));
  return visibleLine(
    dotted([
      run.id,
      analysed
        ? `analysed ${run.conversation ? 'conversation' : 'text'}`
        : `${run.strategy} · seed ${run.seed}`,
      `${count} ${count === 1 ? 'token' : 'tokens'}${count > 0 ? ` at ${start}:${start + count}` : ''}`,
      ENDINGS[run.finish] + (run.finish === 'stop-string' ? ` ${visibleToken(run.stopString ?? '')}` : ''),
      run.tokensPerSecond !== undefined && formatWithUnit('speed', run.tokensPerSecond),
    ]),
  );
}

/** Said only of an analysed conversation, where the figures cover less than the run's own tokens. */
function coverage(text: readonly Token[], scope: TokenScope): string {
  if (scope === 'generated' || text.every(({ role }) => role === undefined)) return '';
  const covered = text.filter(IN_SCOPE[scope]);
  const tokens = `${covered.length} ${covered.length === 1 ? 'token' : 'tokens'}`;
  if (scope === 'all') return `cover the messages (${tokens}), and leave out the chat template`;
  const replies = new Set(covered.map(({ turn }) => turn)).size;
  return `cover the assistant's ${replies === 1 ? 'reply' : `${replies} replies`} (${tokens}), and leave out the other turns and the chat template`;
}

function means(tokens: readonly Token[]): string {
  const logprob = meanOfKnown(tokens.map((token) => token.logprob));
  if (logprob === null) return '';
  return dotted([
    `log-probability ${formatWithUnit('meanLogprob', logprob)}`,
    `perplexity ${Math.exp(-logprob).toFixed(1)}`,
    `entropy ${formatWithUnit('meanEntropy', meanOfKnown(tokens.map(entropyOf)))}`,
  ]);
}

function rates(summary: Summary): string {
  const known = (['perturbed', 'substituted', 'overridden'] as const).filter(
    (name) => summary.rates[name] !== null,
  );
  return dotted(
    known.map((name) => `${GLOSSARY[name].label.toLowerCase()} ${formatFigure(name, summary.rates[name])}`),
  );
}

function entropyByLayer({ profiles }: Summary): string {
  const { mean } = profiles.all.entropy;
  if (mean.length === 0) return '';
  const [first, last] = [mean[0], mean.at(-1)].map((value) => formatFigure('entropy', value));
  return `${first} ${textSparkline(mean)} ${last} nats, layers 1–${mean.length}`;
}

function phases({ profiles }: Summary): string {
  return dotted(
    phasesOf(profiles.all).map(
      ({ name, first, last }) => `${PHASES[name].label} ${first}${last > first ? `–${last}` : ''}`,
    ),
  );
}

function substitutions(trace: Trace, summary: Summary): string {
  const label = (id: number): string => visibleToken(tokenLabel(trace, id));
  const pairs = summary.substitutions
    .slice(0, SUBSTITUTIONS_SHOWN)
    .map(
      ({ final, valley, positions: { length } }) =>
        `${label(valley)}→${label(final)}${length > 1 ? ` ×${length}` : ''}`,
    );
  return pairs.length === 0 ? '' : `${dotted(pairs)} (valley→final)`;
}

function searchValues({ values = {} }: Run): string {
  return dotted(
    Object.entries(values).map(
      ([key, value]) => `${key} ${typeof value === 'number' ? Number(value.toPrecision(4)) : value}`,
    ),
  );
}
