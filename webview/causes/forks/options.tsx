// What to resample and how, with its cost before it is run.
import { computed, signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import {
  DEFAULT_FORK_POINTS,
  DEFAULT_FORK_SAMPLES,
  describeCost,
  planForks,
} from '../../../src/causes/fork-plan';
import type { ForkPlan, ForksQuestion } from '../../../src/causes/types';
import { replyAt } from '../../../src/causes/units';
import { InputError, messageOf } from '../../../src/common/errors';
import { formatWithUnit } from '../../../src/metrics/glossary';
import { roughTime } from '../../../src/causes/figures';
import { faultOf, valueOrFault } from '../../../src/panel/plan';
import { visibleLine } from '../../../src/report/visible';
import { Fault, Labelled, NumberField } from '../../controls/fields';
import { Icon } from '../../controls/icon';
import { Button, Dropdown, TextField, type Choice } from '../../controls/toolkit';
import { askHost, forksAnswer } from '../../state/causes';
import { predictedSpan, run, tokens } from '../../state/focus';
import { busy, isRunning, stages, trace } from '../../state/store';
import { AnswerProgress } from '../frame';

const PLACES: Choice<ForkPlan['at']>[] = [
  { value: 'sentences', label: 'Sentences' },
  { value: 'tokens', label: 'Uncertain tokens' },
];
const MOST = 1000;

const at = signal<ForkPlan['at']>('sentences');
const samples = signal(DEFAULT_FORK_SAMPLES);
const points = signal(DEFAULT_FORK_POINTS);
/** An empty one leaves the choice to the plan. */
const typed = signal({ strategy: '', answer: '', answerPattern: '' });

/** One token is too little to resample along, so it stands for its reply. Undefined is the last reply. */
const resampledSpan = computed(() => {
  const span = predictedSpan.value ?? undefined;
  if (!span || span.end - span.start > 1) return span;
  return replyAt(tokens.value, span.start);
});

const question = computed((): ForksQuestion => ({
  span: resampledSpan.value,
  at: at.value,
  samples: samples.value,
  points: points.value,
  ...Object.fromEntries(Object.entries(typed.value).filter(([, text]) => text.trim() !== '')),
}));

function checkTyped({ strategy, answerPattern = '' }: ForksQuestion): void {
  const fault = strategy && faultOf(strategy, stages.value);
  if (fault) throw new InputError(fault);
  try {
    new RegExp(answerPattern);
  } catch (error) {
    throw new InputError(`${messageOf(error)}. Correct the answer pattern, or leave it empty.`);
  }
}

/** Neither a plan nor a fault while the run is still being written. */
export const forkPlan = computed(() =>
  valueOrFault(() => {
    checkTyped(question.value);
    return isRunning(run.value!.id) ? undefined : planForks(trace.value!, run.value!, question.value);
  }),
);

function start(): void {
  if (forkPlan.value.value && !busy.value) askHost({ kind: 'forks', run: run.value!.id, ...question.value });
}

function costOf(plan: ForkPlan): string {
  const [span, speed] = [resampledSpan.value, run.value!.tokensPerSecond];
  const cost = `Along ${span ? `positions ${span.start}–${span.end - 1}` : 'the last reply'}, ${describeCost(plan)}`;
  if (!speed) return cost;
  return `${cost} Up to about ${roughTime(plan.cost.mostTokens / speed)} at ${formatWithUnit('speed', speed)}.`;
}

function MoreOptions(): VNode {
  const field = (key: keyof typeof typed.value, label: string, placeholder: string): VNode => (
    <Labelled text={label}>
      <TextField
        label={key === 'strategy' ? 'Sampling strategy' : label}
        value={typed.value[key]}
        placeholder={placeholder}
        onInput={(text) => (typed.value = { ...typed.value, [key]: text })}
        onEnter={start}
      />
    </Labelled>
  );
  return (
    <div class="row question">
      {field('strategy', 'Strategy', visibleLine(forkPlan.value.value?.strategy ?? 'sample'))}
      {field('answer', 'Answer to follow', "The run's own")}
      {field('answerPattern', 'Answer pattern', 'Such as is (\\d+)')}
      <Labelled text="Most points">
        <NumberField
          label="Most points"
          value={points.value}
          min={1}
          max={MOST}
          integer
          onChange={(value) => (points.value = value)}
        />
      </Labelled>
    </div>
  );
}

export function ForkOptions(): VNode {
  // An option that is in force is never out of sight at first.
  const [showsMore, setShowsMore] = useState(
    Object.values(typed.value).some(Boolean) || points.value !== DEFAULT_FORK_POINTS,
  );
  const { value: plan, fault } = forkPlan.value;
  const isResampling = forksAnswer.value?.status === 'running';
  return (
    <>
      <div class="row question">
        <Labelled text="Resample at">
          <Dropdown
            label="Resample at"
            value={at.value}
            choices={PLACES}
            onChange={(value) => (at.value = value)}
          />
        </Labelled>
        <Labelled text="Samples">
          <NumberField
            label="Samples at each point"
            value={samples.value}
            min={1}
            max={MOST}
            integer
            onChange={(value) => (samples.value = value)}
          />
        </Labelled>
        <button class="plain toggle" aria-expanded={showsMore} onClick={() => setShowsMore(!showsMore)}>
          <Icon name="sliders" />
          More options
        </button>
        <Button primary disabled={!plan || busy.value} onClick={start}>
          Run
        </Button>
        {isResampling ? (
          <AnswerProgress answer={forksAnswer.value} />
        ) : (
          <span class="cost" data-part="cost">
            {plan ? costOf(plan) : !fault && 'The cost is known once the reply has ended.'}
          </span>
        )}
      </div>
      {showsMore && <MoreOptions />}
      <Fault text={fault} />
    </>
  );
}
