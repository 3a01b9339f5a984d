import type { VNode } from 'preact';
import type { FitAction, FitState } from '../../src/panel/protocol';
import { fitFacts, fitTitle } from '../../src/report/fit';
import { visibleLine } from '../../src/report/visible';
import { shortName } from '../../src/trace/runs';
import { Figures } from '../charts/figure';
import { Empty, Notice, Section, Table } from '../controls/layout';
import { Button } from '../controls/toolkit';
import { hasRun } from '../state/focus';
import { post, runCommand } from '../state/host';
import { busy, panel, steady } from '../state/store';
import { fitPlots } from './plots';

const latest = steady(() => panel.value.fit ?? null);

function Starts({ primary }: { primary?: boolean }): VNode {
  return (
    <div class="row">
      <Button primary={primary} disabled={busy.value} onClick={() => runCommand('fitLens')}>
        Fit a tuned lens…
      </Button>
      <Button disabled={busy.value} onClick={() => runCommand('fitAdapter')}>
        Fit an adapter…
      </Button>
    </div>
  );
}

function Actions({ fit: { status, kind, canResume } }: { fit: FitState }): VNode {
  const action = (name: FitAction, label: string, primary = true): VNode => (
    <Button primary={primary} disabled={busy.value} onClick={() => post({ type: 'fit', action: name })}>
      {label}
    </Button>
  );
  if (status === 'running') return <Button onClick={() => runCommand('stop')}>Stop and keep</Button>;
  if (status === 'stopped') return <>{canResume && action('resume', 'Resume')}</>;
  return (
    <div class="row">
      {action('use', kind === 'lens' ? 'Use this lens' : 'Use as the model')}
      {kind === 'adapter' && hasRun.value && action('compare', 'Compare on this trace', false)}
    </div>
  );
}

function Result({ facts, folder }: { facts: [string, string][]; folder: string }): VNode {
  return (
    <Section
      title="Result"
      summary={visibleLine(`Measured on texts that it never saw, and saved in ${folder}.`)}
    >
      <Table label="Result">
        <tbody data-part="fit-result">
          {facts.map(([label, figures]) => (
            <tr key={label} class="ruled">
              <th scope="row" class="name">
                {label}
              </th>
              <td class="fit-figures">{figures}</td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Section>
  );
}

export function FitPage(): VNode {
  const fit = latest.value;
  if (!fit) {
    return (
      <Empty title="Nothing fitted yet">
        <p>
          A tuned lens learns to read each layer as the last one would. An adapter changes what the model
          writes, for instance so that it repeats itself less. Both train in minutes, on texts of yours.
        </p>
        <Starts primary />
      </Empty>
    );
  }
  const { status, step, steps, error, finished, folder } = fit;
  const where =
    status === 'finished'
      ? 'finished'
      : `${status === 'stopped' ? 'stopped at ' : ''}step ${step} of ${steps}`;
  return (
    <div class="page">
      <div class="row page-head">
        <span data-part="fit-status" data-status={status}>
          <strong>{visibleLine(fitTitle(fit))}</strong>
          <span class="hint">{visibleLine(` · ${shortName(fit.model)} · ${where}`)}</span>
        </span>
        <span class="spacer" />
        <Actions fit={fit} />
      </div>
      {error && <Notice error>{visibleLine(error)}</Notice>}
      {finished && <Result facts={fitFacts(finished)} folder={folder} />}
      {fit.points.length > 0 && (
        <Section title="Curves">
          <Figures figures={fitPlots(fit)} />
        </Section>
      )}
      {status === 'running' && fit.points.length === 0 && (
        <Notice>The model is reading the texts. The curves start once it has.</Notice>
      )}
      {status !== 'running' && <Starts />}
    </div>
  );
}
