import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { branchesOfSamples } from '../../../src/causes/fork-plan';
import type { ForkPoint, Forks, ForkSample } from '../../../src/causes/types';
import { shareWithInterval } from '../../../src/causes/figures';
import { forkAnswerName, samplesByAnswer, samplesToOpen } from '../../../src/panel/fork-samples';
import { visibleLine } from '../../../src/report/visible';
import { Button } from '../../controls/toolkit';
import { run } from '../../state/focus';
import { post } from '../../state/host';
import { busy } from '../../state/store';

/** Of each answer. */
const FIRST_SAMPLES = 3;

interface PointProps {
  result: Forks;
  point: ForkPoint;
}

function openAsBranches({ result, point }: PointProps, samples: readonly ForkSample[]): void {
  post({ type: 'redecode', run: run.value!.id, ...branchesOfSamples(result.plan, point, samples) });
}

function AnswerSamples({ samples, ...place }: PointProps & { samples: ForkSample[] }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const [{ answer }] = samples;
  const share = place.point.shares[answer];
  return (
    <div class="card" data-answer={answer}>
      <h3>
        {forkAnswerName(place.result.answers[answer])}{' '}
        <span class="hint">
          {samples.length} of {place.point.samples.length}
          {share && ` · ${shareWithInterval(share)}`}
        </span>
      </h3>
      <ul>
        {samples.slice(0, showsAll ? Infinity : FIRST_SAMPLES).map((sample) => (
          <li key={`${sample.force} ${sample.sample}`} class="row tight fork-sample">
            <code class="spacer" title={visibleLine(sample.text)}>
              {visibleLine(sample.text)}
            </code>
            <button
              class="link small"
              title="Open this sample as a branch"
              disabled={busy.value}
              onClick={() => openAsBranches(place, [sample])}
            >
              Open
            </button>
          </li>
        ))}
      </ul>
      {!showsAll && samples.length > FIRST_SAMPLES && (
        <button class="link small" onClick={() => setShowsAll(true)}>
          Show all {samples.length}
        </button>
      )}
    </div>
  );
}

/** The samples from one point, by their answer. */
export function PointSamples(place: PointProps): VNode {
  const { position, samples } = place.point;
  const head = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => head.current!.scrollIntoView({ block: 'nearest' }), [position]);
  const opened = samplesToOpen(samples);
  return (
    <section class="section" data-part="samples">
      <div ref={head} class="section-head samples-head">
        <h2>Samples from position {position}</h2>
        <Button
          disabled={busy.value}
          title="Takes one of each answer in turn, and sets them beside the run in Compare"
          onClick={() => openAsBranches(place, opened)}
        >
          {opened.length === 1 ? 'Open it as a branch' : `Open ${opened.length} as branches`}
        </Button>
      </div>
      <div class="cards">
        {samplesByAnswer(samples).map((own) => (
          <AnswerSamples key={`${position} ${own[0].answer}`} samples={own} {...place} />
        ))}
      </div>
    </section>
  );
}
