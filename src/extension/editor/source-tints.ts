// The decorations of a span's sources: the panel's diverging scale in steps, and a line under the span.
import * as vscode from 'vscode';
import { largestSize } from '../../causes/figures';
import { signedTextTintAt } from '../../panel/colouring';
import type { SourceRanges } from './source-ranges';
import { rangesOf } from './token-ranges';

const STEPS = 10;
/** Each is a score, in tenths of the largest. */
const LEVELS = Array.from({ length: STEPS }, (_, index) => [index + 1, -index - 1]).flat();

export const SOURCE_STYLES: vscode.DecorationRenderOptions[] = [
  ...LEVELS.map((level) => ({
    backgroundColor: signedTextTintAt(level / STEPS),
    // Themes colour a chat log's strings much like the tint.
    color: new vscode.ThemeColor('editor.foreground'),
  })),
  { borderStyle: 'solid', borderWidth: '0 0 2px', borderColor: new vscode.ThemeColor('focusBorder') },
];

/** The ranges of each of those styles. */
export function decorateSources({ sources: { sources, span }, ranges }: SourceRanges): vscode.Range[][] {
  const largest = largestSize(sources.map(({ score }) => score));
  const tinted = LEVELS.map((level) =>
    sources
      .filter(({ score }) => Math.round((STEPS * score) / largest) === level)
      .flatMap((source) => rangesOf(ranges, source)),
  );
  return [...tinted, rangesOf(ranges, span)];
}
