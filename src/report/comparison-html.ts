import { entropyPoints, meanEntropies } from '../metrics/comparison';
import { formatFigure, GLOSSARY, headingOf } from '../metrics/glossary';
import type { BranchOutline, Outline } from './comparison-outline';
import type { DiffPiece } from './comparison-pieces';
import { html, htmlTable, type Content, type Markup } from './html';
import { lineChart, swatch, type Series } from './line-chart';
import { page } from './page';

export function comparisonHtml({ model, figures, branches }: Outline): string {
  const table = htmlTable([
    ['Branch', ...figures.map(headingOf)],
    ...branches.map((branch, index) => [
      [swatch(index), branch.title],
      ...figures.map((name) => formatFigure(name, branch.figures[name])),
    ]),
  ]);
  const terms = figures.map((name) => GLOSSARY[name]);
  return page(
    'Decoding comparison',
    html`<p class="faint">${model}</p>
      <div class="card">${table}</div>
      <h2>Texts</h2>
      <p class="faint">
        Words that differ from the baseline are <mark>marked</mark>. Grey text is outside the compared
        stretch.
      </p>
      <div class="cards">${branches.map(branchCard)}</div>
      ${entropyCharts(branches)}
      <h2>Figures</h2>
      <dl>
        ${terms.map(
          ({ label, explanation }) =>
            html`<dt>${label}</dt>
              <dd>${explanation}</dd>`,
        )}
      </dl>`,
  );
}

function branchCard(branch: BranchOutline, index: number): Markup {
  const {
    title,
    details,
    pieces,
    findings,
    decisions,
    topTokens: { changes = [], layers = [] } = {},
  } = branch;
  return html`<section class="card">
    <h3>${swatch(index)}${title}</h3>
    <p class="faint">${details}</p>
    <p class="text">${pieces.map(pieceOf)}</p>
    ${findings.map((finding) => html`<p>${finding}</p>`)} ${decisions.length > 0 && htmlTable(decisions, 2)}
    ${layers.length > 0 && htmlTable(layers)} ${changes.length > 0 && htmlTable(changes, 4)}
  </section>`;
}

function pieceOf({ kind, text }: DiffPiece, index: number): Content {
  if (kind === 'role') return [index > 0 && '\n', html`<small>${text}</small>`];
  if (kind === 'same') return text;
  return kind === 'changed' ? html`<mark>${text}</mark>` : html`<span class="context">${text}</span>`;
}

function entropyCharts(branches: readonly BranchOutline[]): Content {
  const chart = (
    title: string,
    x: string,
    pointsOf: (branch: BranchOutline) => Series['points'],
  ): Content => {
    const series = branches.map((branch) => ({ label: branch.title, points: pointsOf(branch) }));
    return lineChart({ title, x, y: headingOf('entropy'), series });
  };
  const charts = [
    chart('Final layer, token by token', 'Position (tokens)', entropyPoints),
    chart('Mean over the stretch, layer by layer', 'Layer', (branch) =>
      meanEntropies(branch).map((y, index) => ({ x: index + 1, y })),
    ),
  ];
  return (
    charts.some(Boolean) &&
    html`<h2>Entropy</h2>
      <div class="cards">${charts}</div>`
  );
}
