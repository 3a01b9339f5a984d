import { computed, signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ModelInfo, Run, Trace } from '../../src/formats/trace';
import { PHASES } from '../../src/metrics/glossary';
import { phasesOf, type Phase } from '../../src/metrics/phases';
import { plainLensWarning } from '../../src/metrics/plain-lens';
import { IN_SCOPE, summarize, type TokenScope } from '../../src/metrics/summary';
import { lacksLayers } from '../../src/trace/missing-layers';
import { tokensOf } from '../../src/trace/runs';
import { Figures } from '../charts/figure';
import { Empty, Notice, Section, statOf, Stats, type Stat } from '../controls/layout';
import { Dropdown, type Choice } from '../controls/toolkit';
import { shownModel } from '../fit/lens-switch';
import { MissingLayers } from '../lens/missing-layers';
import { RunPicker } from '../run-picker';
import { hasChosen, hasRun, hasToken, run, tokens } from '../state/focus';
import { post } from '../state/host';
import { busy, trace } from '../state/store';
import { useThrottled } from '../state/throttled';
import { Welcome } from '../welcome';
import { layerPlots, ratePlots, RATES } from './plots';
import { Substitutions } from './substitutions';

const isChat = computed(() => tokens.value[0]?.role !== undefined);
const hasReplyToken = hasToken(IN_SCOPE.replies);
const hasReply = computed(() => isChat.value && hasReplyToken.value);
const subject = computed(() => ({ trace: trace.value!, run: run.value! }));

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

function findings(shown: { trace: Trace; run: Run }, scope: TokenScope, model: ModelInfo): VNode {
  const [run, tokens] = [shown.run.id, tokensOf(shown.trace, shown.run)];
  const missing = [...tokens.keys()].filter(
    (at) => IN_SCOPE[scope](tokens[at]) && lacksLayers(tokens[at], at),
  );
  const notice = <MissingLayers {...shown} positions={missing} />;
  const summary = summarize(tokens, scope);
  const measured = summary.profiles.all.tokens;
  if (measured === 0 && missing.length > 0) return notice;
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
      {notice}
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
  const shown = useThrottled(subject.value, run.value!.id, Math.max(400, tokens.value.length));
  const model = shownModel.value!;
  return useMemo(() => findings(shown, scope, model), [shown, scope, model]);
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
