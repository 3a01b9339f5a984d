import { InputError } from '../common/errors';
import type { Run, Span, Token, Trace } from '../formats/trace';
import {
  comparePair,
  COMPARISON_FIGURES,
  comparisonTable,
  type ComparisonFigure,
  type ComparisonRow,
} from '../metrics/comparison';
import type { Divergence } from '../metrics/divergence';
import { formatFigure, formatWithUnit, headingOf } from '../metrics/glossary';
import type { Hunk } from '../metrics/token-diff';
import { findRun, runLabel, textOf, tokenLabel, tokensOf } from '../trace/runs';
import { visibleToken } from './visible';

/** A piece of a branch's text: around the compared stretch, or in it and shared with the baseline or not. */
export interface DiffPiece {
  kind: 'context' | 'same' | 'changed';
  text: string;
}

export interface BranchOutline extends ComparisonRow {
  title: string;
  details: string;
  pieces: DiffPiece[];
  /** Sentences on how it differs from the baseline, and on how the run went. */
  findings: string[];
  /** Both tokens at the first divergence, under a row of headings. Empty if there are not two. */
  decisions: string[][];
}

/** What an exported comparison says, as plain text that each format escapes and lays out. */
export interface Outline {
  model: string;
  /** The figures that at least one branch has. */
  figures: ComparisonFigure[];
  /** The baseline first. */
  branches: BranchOutline[];
}

/** How many tokens are shown on each side of the compared stretch. */
const CONTEXT_TOKENS = 48;
const DECISION_FIGURES = ['probability', 'rank', 'layer', 'kept', 'strategyProbability'] as const;

export function comparedRuns(trace: Trace, runIds: readonly string[]): Run[] {
  if (runIds.length === 0) throw new InputError('There is nothing to export. Choose at least one branch.');
  return runIds.map((runId) => findRun(trace, runId));
}

export function outlineOf(trace: Trace, runIds: readonly string[]): Outline {
  const { id, revision, precision, device, demo } = trace.model;
  const runs = comparedRuns(trace, runIds);
  const rows = comparisonTable(trace, runs);
  return {
    model: [demo ? `${id} (demo model)` : id, `revision ${revision.slice(0, 12)}`, precision, device].join(
      ' · ',
    ),
    figures: COMPARISON_FIGURES.filter((name) => rows.some((row) => row.figures[name] !== null)),
    branches: rows.map((row) => branchOf(trace, rows[0], row)),
  };
}

function branchOf(trace: Trace, baseline: ComparisonRow, row: ComparisonRow): BranchOutline {
  const { run, stretch } = row;
  const { diff, divergence, suffix } = comparePair(trace, baseline.run, run);
  const findings = [
    divergence
      ? `It leaves ${baseline.run.id} at position ${divergence.position}. ${divergence.cause}`
      : `It has the same tokens as ${baseline.run.id}.`,
  ];
  if (suffix) {
    const change = formatWithUnit('suffixChange', suffix.change);
    findings.push(`The log-probability of the ${suffix.tokens}-token kept text changes by ${change}.`);
  }
  return {
    ...row,
    title: `${run.id} ${runLabel(run)}`,
    details: [
      row === baseline && 'baseline',
      run.name && run.strategy,
      run.strategy !== null && `seed ${run.seed}`,
      run.mode,
      `positions ${stretch.start}:${stretch.end}`,
    ]
      .filter(Boolean)
      .join(' · '),
    pieces: piecesOf(tokensOf(trace, run), stretch, diff, CONTEXT_TOKENS),
    findings: [
      ...(row === baseline ? [] : findings),
      ...(run.finish === 'stop-string'
        ? [`It ended at the stop string ${JSON.stringify(run.stopString ?? '')}.`]
        : []),
      ...(run.notes ?? []),
      ...(run.error ? [run.error] : []),
    ],
    decisions: divergence ? decisionsOf(trace, divergence) : [],
  };
}

/** `tokens` is the second text of the diff. `context` counts the tokens shown on each side of the stretch. */
export function piecesOf(
  tokens: readonly Token[],
  { start, end }: Span,
  diff: readonly Hunk[],
  context: number,
): DiffPiece[] {
  const between = (from: number, to: number): string => textOf(tokens.slice(Math.max(0, from), to));
  const [before, after] = [start - context, end + context];
  const pieces: DiffPiece[] = [
    { kind: 'context', text: (before > 0 ? '…' : '') + between(before, start) },
    ...diff.map(({ same, b }): DiffPiece => {
      return {
        kind: same ? 'same' : 'changed',
        text: between(Math.max(start, b.start), Math.min(end, b.end)),
      };
    }),
    { kind: 'context', text: between(end, after) + (after < tokens.length ? '…' : '') },
  ];
  return pieces.filter(({ text }) => text !== '');
}

function decisionsOf(trace: Trace, { a, b }: Divergence): string[][] {
  const rows = [a, b].flatMap(({ run, token }) => {
    if (!token) return [];
    const { logprob, rank, decision } = token;
    const values = {
      probability: logprob === undefined ? undefined : Math.exp(logprob),
      rank,
      layer: decision?.layer,
      kept: decision?.kept,
      strategyProbability: decision?.probability,
    };
    const label = visibleToken(token.text || tokenLabel(trace, token.id));
    return [[run.id, label, ...DECISION_FIGURES.map((name) => formatFigure(name, values[name]))]];
  });
  return rows.length === 2 ? [['Run', 'Token', ...DECISION_FIGURES.map(headingOf)], ...rows] : [];
}
