import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Token } from '../../src/formats/trace';
import { PHASES } from '../../src/metrics/glossary';
import { phasesOf, type Phase } from '../../src/metrics/phases';
import { summarize, type TokenScope } from '../../src/metrics/summary';
import { Figures } from '../charts/figure';
import { Empty, Section, statOf, Stats, type Stat } from '../controls/layout';
import { Dropdown, type Choice } from '../controls/toolkit';
import { RunPicker } from '../run-picker';
import { hasChosen, hasRun, run, tokens } from '../state/focus';
import { useThrottled } from '../state/throttled';
import { Welcome } from '../welcome';
import { layerPlots, ratePlots, RATES } from './plots';
import { Substitutions } from './substitutions';

const SCOPES: Choice<TokenScope>[] = [
  { value: 'all', label: 'All tokens' },
  { value: 'generated', label: 'Generated tokens' },
];

const chosenScope = signal<TokenScope>('all');

function phaseStats(phases: readonly Phase[]): Stat[] {
  return Object.entries(PHASES).map(([key, { label, explanation }]) => {
    const phase = phases.find(({ name }) => name === key);
    const layers =
      phase && (phase.first === phase.last ? `layer ${phase.first}` : `layers ${phase.first}–${phase.last}`);
    return { key, label, summary: explanation, value: layers ?? 'not seen' };
  });
}

function findings(run: string, tokens: readonly Token[], scope: TokenScope): VNode {
  const summary = summarize(tokens, scope);
  const measured = summary.profiles.all.tokens;
  if (measured === 0) {
    return (
      <Empty title="Too few measured tokens">
        <p>Means over layers start at the third token of a text. Generate or analyze a longer one.</p>
      </Empty>
    );
  }
  const phases = phasesOf(summary.profiles.all);
  const rates = [
    ...RATES.map((name) => statOf(name, summary.rates[name])),
    statOf('entropyGap', summary.entropyGap),
  ];
  const count = measured === 1 ? 'one token' : `${measured.toLocaleString('en')} tokens`;
  return (
    <>
      <Section
        title="Guess, Refine, Perturb"
        summary={`Lines are means over ${count}, shaded one standard deviation to each side.`}
      >
        <Stats stats={phaseStats(phases)} />
        <Figures figures={layerPlots(summary, phases)} />
      </Section>
      <Section title="Rates">
        <Stats stats={rates} />
        <Figures figures={ratePlots(summary)} />
      </Section>
      <Section
        title="Substitutions"
        summary="Where the last layers replaced the token that the valley put first. A position opens in Lens."
      >
        <Substitutions run={run} pairs={summary.substitutions} />
      </Section>
    </>
  );
}

function Findings({ scope }: { scope: TokenScope }): VNode {
  const { id } = run.value!;
  const shown = useThrottled(tokens.value, id);
  return useMemo(() => findings(id, shown, scope), [shown, scope]);
}

export function PhasesPage(): VNode {
  if (!hasRun.value)
    return <Welcome promise="Here you will see which layers guess, which refine and which perturb." />;
  return (
    <div class="page">
      <div class="row page-head">
        <RunPicker />
        <span class="spacer" />
        {hasChosen.value && (
          <Dropdown
            label="Tokens counted"
            value={chosenScope.value}
            choices={SCOPES}
            onChange={(scope) => (chosenScope.value = scope)}
          />
        )}
      </div>
      <Findings scope={hasChosen.value ? chosenScope.value : 'all'} />
    </div>
  );
}
