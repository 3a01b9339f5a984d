import { precisionLabel } from '../common/precision';
import { isSameRevision } from '../common/revision';
import type { Finish, ModelInfo, Run, StageRecord, Token, Trace } from '../formats/trace';
import { editsBeyond, editsLabel, isSameEdits } from '../trace/edits';
import { turnName } from '../trace/messages';
import { isSameLens, isSameModel, modelOf, shortName, tokenLabel, tokensOf } from '../trace/runs';
import { formatFigure } from './glossary';
import { range } from './statistics';
import { isSameTurn, turnTextsOf } from './turn-texts';
import { writerOf } from './stretches';
import { commonPrefixLength } from './token-diff';

/** One branch at the point of divergence. */
export interface Side {
  /** The branch itself, or the ancestor from which it has this position. */
  run: Run;
  /** With the strategy's `decision`, if one chose it. Undefined where the text has ended. */
  token: Token | undefined;
}

export interface Divergence {
  position: number;
  a: Side;
  b: Side;
  /** One sentence of plain text. It quotes tokens and specs, so escape it like any user's text. */
  cause: string;
}

export interface TopToken {
  id: number;
  /** In the run that puts it first. */
  probability: number;
}

/** A position for which two readings of one text put different tokens first. */
export interface TopTokenChange {
  position: number;
  /** The id of the text's own token there. */
  token: number;
  from: TopToken;
  to: TopToken;
  /** The first layer from which the top tokens differ at every layer. Null unless both used one lens. */
  layer: number | null;
}

export interface TopTokenComparison {
  /** How many positions both runs measured, each for itself. */
  positions: number;
  /** The share of those with the same top token. */
  same: number;
  changes: TopTokenChange[];
  /** How many of the changes begin at each layer. Index 0 is layer 1. Null if any lacks a layer. */
  byLayer: number[] | null;
  notes: string[];
}

interface Choice {
  run: Run;
  token: Token;
  /** The token in quotes. */
  word: string;
  strategy: string;
  model: ModelInfo;
}

const ENDINGS: Record<Finish, string> = {
  length: 'at its length limit',
  eos: 'with an end token',
  'stop-string': 'at a stop string',
  context: "at the end of the model's context",
  stopped: 'unfinished',
  error: 'with an error',
};

/** Null if the two texts have the same tokens. */
export function firstDivergence(trace: Trace, first: Run, second: Run): Divergence | null {
  const texts = [tokensOf(trace, first), tokensOf(trace, second)];
  const position = commonPrefixLength(texts[0], texts[1]);
  const [a, b] = [first, second].map((run, index) => ({
    run: writerOf(trace, run, position),
    token: texts[index].at(position),
  }));
  if (!a.token && !b.token) return null;
  return { position, a, b, cause: chatCause([a, b], [first, second], texts) ?? causeOf(trace, a, b) };
}

/** Null unless the two are one text that different models, precisions or edits measured. */
export function compareTopTokens(trace: Trace, first: Run, second: Run): TopTokenComparison | null {
  const runs = [first, second];
  const texts = runs.map((run) => tokensOf(trace, run));
  const length = commonPrefixLength(texts[0], texts[1]);
  if (texts.some((text) => text.length > length)) return null;
  const pairs = range(length)
    .map((position) => ({ position, sides: readingsAt(trace, runs, texts, position) }))
    .filter(({ sides }) => sides.length > 0);
  if (pairs.length === 0) return null;
  const changes = pairs.flatMap(({ position, sides }) => changeOf(position, sides) ?? []);
  const hasLayers = changes.every(({ layer }) => layer !== null);
  const countAt = (index: number): number => changes.filter(({ layer }) => layer === index + 1).length;
  const isSoft = pairs.some(({ sides }) => sides.some(({ run }) => run.strategy?.includes('soft-thinking')));
  const hasTwoLenses = pairs.some(({ sides: [a, b] }) => !isSameLens(a.model, b.model));
  return {
    positions: pairs.length,
    same: 1 - changes.length / pairs.length,
    changes,
    byLayer: hasLayers ? range(trace.model.layers).map(countAt) : null,
    notes: [
      ...(hasTwoLenses && !hasLayers ? ['The two used different lenses, so no layer is given.'] : []),
      ...(isSoft
        ? ['Soft-thinking fed mixtures of tokens, and a re-reading does not. That changes top tokens too.']
        : []),
    ],
  };
}

/** As `compareTopTokens`, for one position of a run and its re-reading. */
export function topTokenChangeAt(
  trace: Trace,
  first: Run,
  second: Run,
  position: number,
): TopTokenChange | undefined {
  const runs = [first, second];
  const sides = readingsAt(
    trace,
    runs,
    runs.map((run) => tokensOf(trace, run)),
    position,
  );
  return sides.length > 0 ? changeOf(position, sides) : undefined;
}

type Reading = Pick<Choice, 'run' | 'token' | 'model'>;

/** Empty unless both measured the position, in ways that can change the final layer. A lens cannot. */
function readingsAt(
  trace: Trace,
  runs: readonly Run[],
  texts: readonly Token[][],
  position: number,
): Reading[] {
  if (!texts.every((text) => text.at(position)?.top?.ids.length)) return [];
  const [a, b] = runs.map((branch, side) => {
    const run = writerOf(trace, branch, position);
    return { run, token: texts[side][position], model: modelOf(trace, run) };
  });
  const isAlike = isSameModel(a.model, b.model) && isSameEdits(a.run.edits, b.run.edits);
  return isAlike ? [] : [a, b];
}

function changeOf(position: number, [a, b]: readonly Reading[]): TopTokenChange | undefined {
  const [from, to] = [a, b].map(({ token: { top } }) => ({
    id: top!.ids[0],
    probability: Math.exp(top!.logprobs[0]),
  }));
  if (from.id === to.id) return undefined;
  const [own, other] = [a, b].map(({ token }) => token.layers?.topIds);
  const layer =
    own && other && isSameLens(a.model, b.model)
      ? own.slice(0, -1).findLastIndex(([id], index) => id === other[index][0]) + 2
      : null;
  return { position, token: a.token.id, from, to, layer };
}

/** Where a follow-up or an edit gave the token, the turns say more than the tokens do. */
function chatCause(sides: readonly Side[], runs: readonly Run[], texts: readonly Token[][]): string | null {
  const isNewPrompt = ({ run, token }: Side): boolean =>
    !!run.conversation && run.parent !== null && !run.rereads && token?.origin === 'prompt';
  if (!sides.some(isNewPrompt)) return null;
  const [a, b] = texts.map(turnTextsOf);
  const [shorter, longer] = a.length <= b.length ? [a, b] : [b, a];
  const at = longer.findIndex((turnText, index) => !isSameTurn(turnText, shorter[index]));
  if (at < 0) return 'The turns have the same text, but their template or their split into tokens differs.';
  const { turn, role } = longer[at];
  if (turn === undefined || !role) return null;
  const [ended, other] = (shorter === a ? runs : runs.toReversed()).map(({ id }) => id);
  return at < shorter.length
    ? `The conversations first differ in ${turnName(turn, role)}.`
    : `${other} goes on where ${ended} ends, with ${turnName(turn, role)}.`;
}

function causeOf(trace: Trace, ...sides: [Side, Side]): string {
  const ended = sides.find(({ token }) => !token)?.run;
  if (ended) {
    const how = ended.strategy === null ? '' : ` ${ENDINGS[ended.finish]}`;
    return `The text of ${ended.id} ends here${how}, and the other goes on.`;
  }
  const [a, b] = sides.map(({ run, token }) => choiceOf(trace, run, token!));
  for (const rule of [
    forced,
    given,
    otherModel,
    otherEdits,
    otherPrecision,
    sameStrategy,
    otherLayer,
    demoted,
  ]) {
    const cause = rule(a, b) ?? rule(b, a);
    if (cause) return cause;
  }
  const [likelier, rarer] = (a.token.rank ?? 1) <= (b.token.rank ?? 1) ? [a, b] : [b, a];
  return cut(rarer, likelier) ?? cut(likelier, rarer) ?? `${chose(a)}, while ${chose(b)}.`;
}

function choiceOf(trace: Trace, run: Run, token: Token): Choice {
  // A part of a character has no text of its own.
  const word = JSON.stringify(token.text || tokenLabel(trace, token.id));
  return { run, token, word, strategy: run.strategy ?? run.id, model: modelOf(trace, run) };
}

function ranked({ word, token }: Choice): string {
  if (token.rank === undefined) return word;
  return `${word} (the model's ${token.rank === 1 ? 'top token' : `rank ${token.rank}`})`;
}

function chose(choice: Choice): string {
  const chance = choice.token.decision?.probability ?? 1;
  if (chance >= 1) return `${choice.strategy} chose ${ranked(choice)}`;
  return `${choice.strategy} drew ${ranked(choice)} with a chance of ${formatFigure('strategyProbability', chance)}`;
}

function forced(one: Choice, other: Choice): string | null {
  return one.token.origin === 'forced' ? `${ranked(one)} was forced in place of ${other.word}.` : null;
}

function given(one: Choice, other: Choice): string | null {
  if (one.token.origin !== 'prompt' && one.token.origin !== 'kept') return null;
  if (other.token.origin === 'generated')
    return `The existing text has ${ranked(one)}, where ${chose(other)}.`;
  return other.token.origin === 'forced'
    ? null
    : `The given texts differ: ${one.word} against ${other.word}.`;
}

function otherModel(one: Choice, other: Choice): string | null {
  if (isSameRevision(one.model, other.model)) return null;
  const [a, b] = [one, other].map(({ model }) => shortName(model.id));
  return `The models differ: ${a} gave ${one.word} by ${one.strategy}, and ${b} ${other.word} by ${other.strategy}.`;
}

/** An edit is named as the cause only if all else is the same. */
function otherEdits(one: Choice, other: Choice): string | null {
  const [own, others] = [
    editsBeyond(one.run.edits, other.run.edits),
    editsBeyond(other.run.edits, one.run.edits),
  ];
  if (own.length === 0) return null;
  const otherwise =
    others.length > 0 ? `with ${editsLabel(others)}` : `without ${own.length > 1 ? 'them' : 'it'}`;
  const outcome = `with ${editsLabel(own)} the model gave ${one.word}, and ${otherwise} ${other.word}`;
  const isDrawn = [one, other].some(({ token }) => (token.decision?.probability ?? 1) < 1);
  const [also] = [
    one.strategy !== other.strategy && 'strategies',
    one.model.precision !== other.model.precision && 'precisions',
    isDrawn && otherDraw(one, other) && 'random draws',
  ].filter(Boolean);
  return also ? `The edits and the ${also} both differ: ${outcome}.` : `The edit is the cause: ${outcome}.`;
}

function otherPrecision(one: Choice, other: Choice): string | null {
  if (one.model.precision === other.model.precision) return null;
  const [a, b] = [one, other].map(({ model }) => precisionLabel(model));
  return `The precisions differ: ${a} gave ${one.word} by ${one.strategy}, and ${b} ${other.word} by ${other.strategy}.`;
}

function otherDraw(one: Choice, other: Choice): 'seed' | 'sample' | 'row' | undefined {
  return (['seed', 'sample', 'row'] as const).find((name) => one.run[name] !== other.run[name]);
}

function sameStrategy(one: Choice, other: Choice): string | null {
  if (one.strategy !== other.strategy) return null;
  const field = otherDraw(one, other);
  if (!field) return null;
  // Samples are shown counted from 1.
  const draw = ({ run }: Choice): string => `${field} ${run[field] + Number(field === 'sample')}`;
  return `Only the random draw differs: ${one.strategy} gave ${one.word} for ${draw(one)} and ${other.word} for ${draw(other)}.`;
}

function otherLayer(one: Choice, other: Choice): string | null {
  const [early, late] = [one.token.decision?.layer, other.token.decision?.layer];
  if (early === undefined || late === undefined || early >= late) return null;
  return `${one.strategy} took ${one.word} from layer ${early}, while ${other.strategy} took ${other.word} from layer ${late}.`;
}

/** A stage of `one` put its token ahead of the other's, which the model itself prefers. */
function demoted(one: Choice, other: Choice): string | null {
  if ((one.token.rank ?? 0) <= (other.token.rank ?? Infinity)) return null;
  const turn = firstStage(one, other, (own, rival) => own > rival);
  // The last stage of a sampler may record its draw, which is luck and no change of order.
  if (!turn || (turn.stage.kept === 1 && (one.token.decision?.probability ?? 1) < 1)) return null;
  if (turn.rival === 0) return `${turn.stage.stage} cut ${ranked(other)}, so ${chose(one)}.`;
  return `${turn.stage.stage} moved ${ranked(one)} ahead of ${ranked(other)}.`;
}

/** A stage of `one` removed the token that the other chose. */
function cut(one: Choice, other: Choice): string | null {
  if (one.token.decision?.probability === 1) return null;
  const turn = firstStage(one, other, (_, rival) => rival === 0);
  return turn ? `${turn.stage.stage} cut ${ranked(other)}, which ${other.strategy} chose.` : null;
}

/** The first of `one`'s stages after which the two tokens' probabilities pass the test. */
function firstStage(
  one: Choice,
  other: Choice,
  test: (own: number, rival: number) => boolean,
): { stage: StageRecord; rival: number } | undefined {
  const { candidates = [], stages = [] } = one.token.decision ?? {};
  const [own, rival] = [one, other].map(({ token }) => candidates.indexOf(token.id));
  if (own < 0 || rival < 0) return undefined;
  const stage = stages.find(({ probabilities }) => test(probabilities[own], probabilities[rival]));
  return stage && { stage, rival: stage.probabilities[rival] };
}
