import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Results } from '../../src/formats/results';
import { goldOf, samplesOf, turnsOfRow } from '../../src/report/experiment/samples';
import { visible } from '../../src/report/visible';
import { Labelled, NumberField } from '../controls/fields';
import { Icon } from '../controls/icon';
import { Section } from '../controls/layout';
import { IconButton } from '../controls/toolkit';
import { post } from '../state/host';

const chosen = signal(0);

/** The turns before the last user message are folded, so that a few-shot prompt leaves the samples in view. */
function Turns({ turns }: { turns: [role: string, text: string][] }): VNode {
  const last = Math.max(
    0,
    turns.findLastIndex(([role]) => role === 'user'),
  );
  const list = (some: typeof turns): VNode => (
    <dl class="sample-turns">
      {some.map(([role, text], at) => (
        <div key={at}>
          <dt class="hint">{role}</dt>
          <dd class="sample-text code">{visible(text)}</dd>
        </div>
      ))}
    </dl>
  );
  return (
    <div class="sample-conversation">
      {last > 0 && (
        <details>
          <summary class="hint">Earlier in the conversation</summary>
          {list(turns.slice(0, last))}
        </details>
      )}
      {list(turns.slice(last))}
    </div>
  );
}

/** One prompt at a time, with all that was written for it. */
export function Samples({ results }: { results: Results }): VNode {
  const count = results.rows.length;
  const row = Math.min(chosen.value, count - 1);
  const { prompt } = results.rows[row];
  const turns = turnsOfRow(results, row);
  const answer = goldOf(results, row);
  return (
    <>
      <div class="page-head">
        <div class="row">
          <Labelled text="Prompt">
            <NumberField
              label="Prompt"
              value={row + 1}
              min={1}
              max={count}
              integer
              onChange={(number) => (chosen.value = number - 1)}
            />
          </Labelled>
          <span class="hint">of {count}</span>
          <IconButton
            icon="left"
            label="Previous prompt"
            disabled={row === 0}
            onClick={() => (chosen.value = row - 1)}
          />
          <IconButton
            icon="right"
            label="Next prompt"
            disabled={row === count - 1}
            onClick={() => (chosen.value = row + 1)}
          />
          <span class="hint">Click a sample to open it in the lens.</span>
        </div>
        {turns ? <Turns key={row} turns={turns} /> : <p class="sample-text prompt code">{visible(prompt)}</p>}
        {answer !== undefined && <p class="hint">Gold answer: {visible(answer)}</p>}
      </div>
      {samplesOf(results, row).map(({ group, label, samples }) => (
        <Section key={group} title={label}>
          <div class="sample-cards">
            {samples.map(({ index, sample, details }) => (
              <button
                key={index}
                class="plain sample"
                title="Open in the lens"
                data-sample={`${group}:${index}`}
                onClick={() => post({ type: 'openSample', group, sample: index })}
              >
                <span>
                  {details && <span class="hint">{visible(details)}</span>}
                  <span class="sample-text code">{visible(sample.text) || '(no text)'}</span>
                </span>
                <Icon name="lens" />
              </button>
            ))}
          </div>
        </Section>
      ))}
    </>
  );
}
