import { html, type Content } from './html';

/** The series colours are Okabe and Ito's, darkened or lightened to stand out from each background. */
const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b1f24; --faint: #5b6470; --rule: #dde1e6;
  --mark: #ffe9a8; --s0: #0072b2; --s1: #d55e00; --s2: #008a64; --s3: #b8578d; --s4: #a87400; --s5: #555; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171b; --card: #1c2026; --ink: #e4e7eb; --faint: #9aa4b1; --rule: #323841;
    --mark: #59470f; --s0: #56b4e9; --s1: #f08a3c; --s2: #2cc59a; --s3: #dd93bd; --s4: #f0e442; --s5: #bbb; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.55 system-ui, sans-serif; }
main { max-width: 1120px; margin: 0 auto; padding: 36px 20px 56px; }
h1 { margin: 0; font-size: 26px; letter-spacing: -0.01em; }
h2 { margin: 36px 0 12px; font-size: 18px; }
h3 { margin: 0; font-size: 15px; }
p { margin: 10px 0; }
h3, p, li { overflow-wrap: anywhere; }
.faint, .context, dd, th { color: var(--faint); }
h1 + p, h3 + p { margin-top: 2px; font-size: 13px; }
.card { min-width: 0; margin: 0; padding: 14px 18px; background: var(--card); border: 1px solid var(--rule);
  border-radius: 8px; break-inside: avoid; }
.cards { display: grid; gap: 14px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 8px; text-align: left; }
th { font-size: 12px; font-weight: 600; line-height: 1.3; vertical-align: bottom; }
td { border-top: 1px solid var(--rule); white-space: nowrap; }
.figure { text-align: right; }
.text { padding: 10px 12px; background: var(--page); border-radius: 6px; white-space: pre-wrap;
  font: 13px/1.7 ui-monospace, Menlo, Consolas, monospace; }
mark { background: var(--mark); color: inherit; border-bottom: 2px solid; }
figcaption { font-weight: 600; }
.chart { display: block; width: 100%; margin-top: 6px; }
.chart text { fill: var(--faint); font-size: 12px; }
.chart line { stroke: var(--rule); }
.series { fill: none; stroke-width: 2; stroke-linejoin: round; }
.swatch { margin-right: 8px; vertical-align: middle; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; margin: 6px 0 0; padding: 0; list-style: none; font-size: 13px; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 6px 20px; font-size: 13px; }
dt { font-weight: 600; }
dd { margin: 0; overflow-wrap: anywhere; }
small { display: block; color: var(--faint); font-size: 12px; }
td small { font-size: 11px; line-height: 1.2; }
td.figure { vertical-align: top; }
h2 + .faint { margin-top: -8px; font-size: 13px; }
.warning { padding: 6px 12px; border-left: 3px solid var(--s4); background: var(--card); font-size: 13px; }
.charts { grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr)); }
.leader { fill: none; stroke: var(--faint); }
.chart .name text { fill: var(--ink); }
details.card { margin-top: 8px; padding: 10px 18px; }
summary { cursor: pointer; font-size: 14px; overflow-wrap: anywhere; }
.samples { display: grid; gap: 6px 14px; margin-top: 10px; grid-template-columns: repeat(auto-fill, minmax(min(100%, 300px), 1fr)); }
.samples h3 { font-size: 13px; }
.samples .text { margin: 2px 0 8px; font-size: 12px; line-height: 1.5; }
`;

/** A whole page that follows the reader's light or dark setting, and may neither run nor fetch anything. */
export function page(title: string, body: Content): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        ${{ markup: `<style>${STYLE}</style>` }}
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          ${body}
        </main>
      </body>
    </html>`.markup;
}
