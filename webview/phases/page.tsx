import { computed, signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ModelInfo, Token } from '../../src/formats/trace';
import { PHASES } from '../../src/metrics/glossary';
import { phasesOf, type Phase } from '../../src/metrics/phases';
import { plainLensWarning } from '../../src/metrics/plain-lens';
import { IN_SCOPE, summarize, type TokenScope } from '../../src/metrics/summary';
import { Figures } from '../charts/figure';
import { Empty, Notice, Section, statOf, Stats, type Stat } from '../controls/layout';
import { Dropdown, type Choice } from '../controls/toolkit';
import { shownModel } from '../fit/lens-switch';
import { RunPicker } from '../run-picker';
import { hasChosen, hasRun, run, tokens } from '../state/focus';
import { post } from '../state/host';
import { busy } from '../state/store';
import { useThrottled } from '../state/throttled';
import { Welcome } from '../welcome';
import { layerPlots, ratePlots, RATES } from './plots';
import { Substitutions } from './substitutions';

const isChat = computed(() => tokens.value[0]?.role !== undefined);
const hasReply = computed(() => isChat.value && tokens.value.some(IN_SCOPE.replies));

/** The first is the default. */
const scopes = computed((): Choice<TokenScope>[] => [
  ...(hasReply.value ? [{ value: 'replies', label: 'Replies' } as const] : []),
  { value: 'all', label: isChat.value ? 'All messages' : 'All tokens' },
  ...(hasChosen.value ? [{ value: 'generated', label: 'Generated tokens' } as const] : []),
]);

const chosenScope = signal<TokenScope | null>(null);
const shownScope = computed(
  () => (scopes.value.find(({ value }) => value === chosenScope.value) ?? scopes.value[0]).value,
);

/** The host switches to the tuned lens that is set up for the model. If there is none, it offers to fit one. */
function TunedLensOffer({ run, warning }: { run: string; warning: string }): VNode {
  return (
    <Notice>
      {warning}{' '}
      <button class="link" disabled={busy.value} onClick={() => post({ type: 'lens', run, tuned: true })}>
        Use a tuned lens…
      </button>
    </Notice>
  );
}

function phaseStats(phases: readonly Phase[]): Stat[] {
  return Object.entries(PHASES).map(([key, { label, explanation }]) => {
    const phase = phases.find(({ name }) => name === key);
    const layers =
      phase && (phase.first === phase.last ? `layer ${phase.first}` : `layers ${phase.first}–${phase.last}`);
    return { key, label, summary: explanation, value: layers ?? 'not seen' };
  });
}

function findings(run: string, tokens: readonly Token[], scope: TokenScope, model: ModelInfo): VNode {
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
  const warning = plainLensWarning(tokens.filter(IN_SCOPE[scope]), model);
  return (
    <>
      {warning && <TunedLensOffer run={run} warning={warning} />}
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
  const model = shownModel.value!;
  return useMemo(() => findings(id, shown, scope, model), [shown, scope, model]);
}

export function PhasesPage(): VNode {
  if (!hasRun.value)
    return <Welcome promise="Here you will see which layers guess, which refine and which perturb." />;
  return (
    <div class="page">
      <div class="row page-head">
        <RunPicker />
        <span class="spacer" />
        {isChat.value && <span class="hint">The chat template is left out.</span>}
        {scopes.value.length > 1 && (
          <Dropdown
            label="Tokens counted"
            value={shownScope.value}
            choices={scopes.value}
            onChange={(scope) => (chosenScope.value = scope)}
          />
        )}
      </div>
      <Findings scope={shownScope.value} />
    </div>
  );
}
