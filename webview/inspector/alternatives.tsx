import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Mode, Token } from '../../src/formats/trace';
import { formatFigure, GLOSSARY } from '../../src/metrics/glossary';
import { Icon } from '../controls/icon';
import { Bar, Section } from '../controls/layout';
import { Dropdown } from '../controls/toolkit';
import { MODES, MODES_EXPLAINED } from '../lens/redecode-bar';
import { run, strategyToGoOn } from '../state/focus';
import { post } from '../state/host';
import { isPinned, togglePin } from '../state/inspection';
import { busy, labelOf } from '../state/store';

const mode = signal<Mode>('continue');

function force(position: number, id: number): void {
  post({
    type: 'redecode',
    run: run.value!.id,
    span: { start: position, end: position + 1 },
    mode: mode.value,
    branches: [{ strategy: strategyToGoOn(position), force: id }],
  });
}

function PinButton({ id }: { id: number }): VNode {
  return (
    <button
      class="plain pin"
      aria-label={`Pin ${labelOf(id)}`}
      title="Follow this token through the layers"
      aria-pressed={isPinned(id)}
      onClick={() => togglePin({ token: id, label: labelOf(id) })}
    >
      <Icon name="pin" />
    </button>
  );
}

/** The model's own likeliest tokens, and the actual one if it is not among them. */
export function Alternatives({ token, position }: { token: Token; position: number }): VNode {
  const { ids, logprobs } = token.top!;
  const rows = ids.map((id, index) => ({ id, rank: index + 1, logprob: logprobs[index] }));
  if (!ids.includes(token.id) && token.logprob !== undefined) {
    rows.push({ id: token.id, rank: token.rank ?? NaN, logprob: token.logprob });
  }
  const then = (
    <Dropdown
      label="After a forced token"
      title={MODES_EXPLAINED}
      value={mode.value}
      choices={MODES}
      onChange={(value) => (mode.value = value)}
    />
  );
  return (
    <Section title="Alternatives" summary="Click one to force it, in a new branch." actions={then}>
      <table class="alternatives" aria-label="Alternatives">
        <thead>
          <tr>
            <th title={GLOSSARY.rank.explanation}>Rank</th>
            <th class="name">Token</th>
            <th title={GLOSSARY.probability.explanation}>Model probability</th>
            <th>
              <span class="unseen">Pin</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {rows.map(({ id, rank, logprob }, index) => (
            <tr key={index} class={id === token.id ? 'chosen' : undefined}>
              <td>{formatFigure('rank', rank)}</td>
              <td class="name">
                {id === token.id ? (
                  <span class="code">
                    {labelOf(id)}{' '}
                    <span aria-label="in the text" role="img">
                      ✓
                    </span>
                  </span>
                ) : (
                  <button
                    class="link code"
                    aria-label={`Force ${labelOf(id)}`}
                    data-force={id}
                    disabled={busy.value}
                    onClick={() => force(position, id)}
                  >
                    {labelOf(id)}
                  </button>
                )}
              </td>
              <td>
                <Bar share={Math.exp(logprob)}>{formatFigure('probability', Math.exp(logprob))}</Bar>
              </td>
              <td>
                <PinButton id={id} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Section>
  );
}
