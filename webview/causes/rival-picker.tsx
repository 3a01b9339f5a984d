import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TokenChoice } from '../../src/causes/types';
import { STOP_ESCAPES_HELP, unescapeStopString } from '../../src/decoding/stop-strings';
import type { Token } from '../../src/formats/trace';
import { formatFigure } from '../../src/metrics/glossary';
import { visibleToken } from '../../src/report/visible';
import { Labelled } from '../controls/fields';
import { Dropdown, TextField, type Choice } from '../controls/toolkit';
import { labelOf } from '../state/store';

const [MEAN, TYPED] = ['mean', 'typed'];

interface RivalPickerProps {
  token: Token;
  /** Undefined for the mean of all tokens. */
  rival: TokenChoice | undefined;
  offersMean?: boolean;
  onChange: (rival: TokenChoice | undefined) => void;
}

function choicesOf({ token: { id, top }, rival, offersMean }: RivalPickerProps): Choice<string>[] {
  const likely = (top?.ids ?? []).flatMap((other, rank) => {
    const probability = formatFigure('probability', Math.exp(top!.logprobs[rank]));
    return other === id ? [] : { value: String(other), label: `${labelOf(other)} (${probability})` };
  });
  const isListed = rival === undefined || likely.some(({ value }) => value === JSON.stringify(rival));
  const label = typeof rival === 'number' ? labelOf(rival) : visibleToken(rival ?? '');
  return [
    ...likely,
    ...(isListed ? [] : [{ value: JSON.stringify(rival), label }]),
    ...(offersMean ? [{ value: MEAN, label: 'All tokens (mean)' }] : []),
    { value: TYPED, label: 'Another token…' },
  ];
}

/** One of the token's likeliest alternatives, or any token that the user types. */
export function RivalPicker(props: RivalPickerProps): VNode {
  const { token, rival, offersMean, onChange } = props;
  const [draft, setDraft] = useState<string | null>(null);
  const isTyping = draft !== null || (rival === undefined && !offersMean);
  const choose = (value: string): void => {
    setDraft(value === TYPED ? '' : null);
    if (value !== TYPED) onChange(value === MEAN ? undefined : (JSON.parse(value) as TokenChoice));
  };
  const commit = (): void => {
    const typed = draft && (/^#\d+$/.test(draft) ? Number(draft.slice(1)) : unescapeStopString(draft));
    if (typed !== null && typed !== '' && typed !== rival) onChange(typed);
  };
  return (
    <>
      <Labelled text="against">
        <Dropdown
          class="rival"
          label="Rival token"
          value={isTyping ? TYPED : rival === undefined ? MEAN : JSON.stringify(rival)}
          choices={choicesOf(isTyping ? { ...props, rival: undefined } : props)}
          onChange={choose}
        />
      </Labelled>
      {isTyping && (
        <span title={`Text that makes one token, or #ID. Press Enter.\n${STOP_ESCAPES_HELP}.`}>
          <TextField
            label="Typed rival"
            value={draft ?? ''}
            placeholder={token.text.startsWith(' ') ? 'One token, space first' : 'One token'}
            onInput={setDraft}
            onEnter={commit}
            onBlur={commit}
          />
        </span>
      )}
    </>
  );
}
