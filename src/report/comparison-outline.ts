import { InputError } from '../common/errors';
import { precisionLabel } from '../common/precision';
import type { Run, Trace } from '../formats/trace';
import {
  comparePair,
  COMPARISON_FIGURES,
  comparisonTable,
  type ComparisonFigure,
  type ComparisonRow,
} from '../metrics/comparison';
import type { Divergence, TopTokenComparison } from '../metrics/divergence';
import { formatFigure, formatWithUnit, headingOf } from '../metrics/glossary';
import { turnChangeOf } from '../metrics/turn-change';
import { describeEdit } from '../trace/edits';
import { missingLayersNote } from '../trace/missing-layers';
import { isTemplate } from '../trace/roles';
import { findRun, runLabel, tokenLabel, tokensOf } from '../trace/runs';
import { markedPieces, type ComparedText, type DiffPiece } from './comparison-pieces';
import { changedTokenPieces, changeTable, partingTable, topTokenFindings } from './top-tokens';
import { visibleToken } from './visible';

export interface BranchOutline extends ComparisonRow {
  title: string;
  details: string;
  pieces: DiffPiece[];
  /** Sentences on how it differs from the baseline, and on how the run went. */
  findings: string[];
  /** Both tokens at the first divergence, under a row of headings. Empty if there are not two. */
  decisions: string[][];
  /** For the baseline's text under another model, precision or edit. Each table has a row of headings, or is empty. */
  topTokens?: { compared: TopTokenComparison; changes: string[][]; layers: string[][] };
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
  const { id, revision, device, demo } = trace.model;
  const runs = comparedRuns(trace, runIds);
  const rows = comparisonTable(trace, runs);
  return {
    model: [
      demo ? `${id} (demo model)` : id,
      `revision ${revision.slice(0, 12)}`,
      precisionLabel(trace.model),
      device,
    ].join(' · '),
    figures: COMPARISON_FIGURES.filter((name) => rows.some((row) => row.figures[name] !== null)),
    branches: rows.map((row) => branchOf(trace, rows[0], row)),
  };
}

function branchOf(trace: Trace, baseline: ComparisonRow, row: ComparisonRow): BranchOutline {
  const { run, stretch } = row;
  const { divergence, suffix, topTokens, warning } = comparePair(trace, baseline.run, run);
  const textOf = (own: ComparisonRow): ComparedText => ({
    tokens: tokensOf(trace, own.run),
    stretch: own.stretch,
  });
  const findings = [
    divergence
      ? `It leaves ${baseline.run.id} at position ${divergence.position}. ${divergence.cause}`
      : `It has the same tokens as ${baseline.run.id}.`,
  ];
  const hasChanges = topTokens !== null && topTokens.changes.length > 0;
  if (topTokens) findings.push(...topTokenFindings(trace, baseline.run, run, topTokens));
  if (warning) findings.push(warning);
  if (suffix) {
    const change = formatWithUnit('suffixChange', suffix.change);
    findings.push(`The log-probability of the ${suffix.tokens}-token kept text changes by ${change}.`);
  }
  return {
    ...row,
    title: `${run.id} ${runLabel(run)}`,
    details: [
      row === baseline && 'baseline',
      turnChangeOf(trace, run),
      run.name && run.strategy,
      run.strategy !== null && `seed ${run.seed}`,
      run.mode,
      hasChanges && 'marked where the top token changed',
      `positions ${stretch.start}:${stretch.end}`,
    ]
      .filter(Boolean)
      .join(' · '),
    pieces: hasChanges
      ? changedTokenPieces(tokensOf(trace, run), topTokens)
      : markedPieces(textOf(baseline), textOf(row), CONTEXT_TOKENS)[1],
    findings: [
      ...(row === baseline ? [] : findings),
      ...(run.edits ? [`It was made with ${run.edits.map(describeEdit).join(', ')}.`] : []),
      ...(run.finish === 'stop-string'
        ? [`It ended at the stop string ${JSON.stringify(run.stopString ?? '')}.`]
        : []),
      ...[missingLayersNote(tokensOf(trace, run), row.positions) ?? []].flat(),
      ...(run.notes ?? []),
      ...(run.error ? [run.error] : []),
    ],
    decisions: divergence ? decisionsOf(trace, divergence) : [],
    ...(topTokens && {
      topTokens: {
        compared: topTokens,
        changes: hasChanges ? changeTable(trace, baseline.run, run, topTokens) : [],
        layers: partingTable(topTokens),
      },
    }),
  };
}

function decisionsOf(trace: Trace, { a, b }: Divergence): string[][] {
  const rows = [a, b].flatMap(({ run, token }) => {
    if (!token || isTemplate(token)) return [];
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
