import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { precisionLabel } from '../../src/common/precision';
import type { ModelInfo, Token } from '../../src/formats/trace';
import { GLOSSARY, headingOf } from '../../src/metrics/glossary';
import { roundingWarning } from '../../src/metrics/rounding';
import { visibleLine, visibleToken } from '../../src/report/visible';
import type { Inspection } from '../../src/trace/inspection';
import { shortName } from '../../src/trace/runs';
import { Figure } from '../charts/figure';
import { layerAxis, pointsFrom, type Axis, type Plot } from '../charts/plot';
import { Icon } from '../controls/icon';
import { Notice, Section } from '../controls/layout';
import { Button, BusyMark, TextField } from '../controls/toolkit';
import { shownModel } from '../fit/lens-switch';
import { nameOf } from '../lens/token-words';
import {
  enquiry,
  followInspection,
  inspection,
  isModelLoaded,
  isPinned,
  pins,
  question,
  requestInspection,
  togglePin,
} from '../state/inspection';
import { busy, loadedModel } from '../state/store';

/** The selection must rest this long before the model is asked about it. */
const REST_MS = 250;
const HEIGHT = 180;
const PROBABILITY: Axis = { title: 'Probability (log scale)', log: true, max: 1 };
/** A lens can give a token e^−100, which would flatten all that matters. */
const LEAST_SHOWN = 1e-12;

function byLayer(y: Axis, lines: [label: string, values: number[]][]): Plot {
  const series = lines.map(([label, values]) => ({ label, points: pointsFrom(values) }));
  return { x: layerAxis(lines[0][1].length), y, series };
}

function probabilities(logprobs: number[]): number[] {
  return logprobs.map((logprob) => Math.max(LEAST_SHOWN, Math.exp(logprob)));
}

function Charts({ token, inspection }: { token: Token; inspection: Inspection | undefined }): VNode {
  const plots = useMemo(() => {
    if (!inspection) {
      return {
        probability:
          token.layers && byLayer(PROBABILITY, [[nameOf(token), probabilities(token.layers.logprob)]]),
      };
    }
    const followed = inspection.tokens
      .filter(({ id }, index, all) => all.findIndex((other) => other.id === id) === index)
      .map((one) => ({ ...one, label: `“${visibleToken(inspection.vocabulary[one.id] ?? `#${one.id}`)}”` }));
    const rank: Axis = { title: 'Rank (log scale)', log: true, reverse: true, min: 1 };
    return {
      probability: byLayer(
        PROBABILITY,
        followed.map(({ label, logprob }) => [label, probabilities(logprob)]),
      ),
      rank: byLayer(
        rank,
        followed.map(({ label, rank }) => [label, rank]),
      ),
      divergence: byLayer({ title: headingOf('divergence'), min: 0 }, [['KL', inspection.divergence]]),
      coverage: byLayer({ title: 'Coverage (%)', min: 0, max: 100 }, [
        ['Coverage', inspection.coverage.map((share) => 100 * share)],
      ]),
    };
  }, [token, inspection]);
  const figure = (title: string, summary: string, plot: Plot | undefined): VNode | undefined =>
    plot && <Figure title={title} summary={summary} plot={plot} height={HEIGHT} />;
  return (
    <div class="figures">
      {figure(
        'Probability by layer',
        'What each layer gives this token and the pinned ones.',
        plots.probability,
      )}
      {figure('Rank by layer', "Their place in each layer's ranking; 1 is the top.", plots.rank)}
      {figure('KL to final', GLOSSARY.divergence.explanation, plots.divergence)}
      {figure('Coverage', GLOSSARY.coverage.explanation, plots.coverage)}
    </div>
  );
}

function PinList({ refused = [] }: Pick<Inspection, 'refused'>): VNode {
  const [text, setText] = useState('');
  const add = (): void => {
    if (text !== '' && !isPinned(text)) togglePin({ token: text, label: visibleToken(text) });
    setText('');
  };
  return (
    <div class="row">
      <TextField
        label="Token to pin"
        placeholder="Any token, with its space"
        value={text}
        onInput={setText}
        onEnter={add}
      />
      <Button disabled={text === ''} onClick={add}>
        Pin
      </Button>
      {pins.value.map((pin) => (
        <button
          key={JSON.stringify(pin.token)}
          class={refused.some((one) => one.pin === pin.token) ? 'chip refused' : 'chip'}
          aria-label={`Unpin ${pin.label}`}
          onClick={() => togglePin(pin)}
        >
          {pin.label}
          <Icon name="close" />
        </button>
      ))}
      {refused.map(({ pin, reason }) => (
        <Notice key={JSON.stringify(pin)} error>
          {visibleLine(reason)}{' '}
          <button class="link" onClick={() => togglePin({ token: pin, label: '' })}>
            Remove this pin
          </button>
        </Notice>
      ))}
    </div>
  );
}

const MEASURED = 'Ranks, pinned tokens, KL and coverage';

/** Why the measurements are not here yet, and what the user can do about it. */
function Progress(): VNode | null {
  const { asked, result } = enquiry.value ?? {};
  if (result && 'tokens' in result) return null;
  const isOnItsWay = !result && (asked || (isModelLoaded.value && !busy.value));
  return (
    <>
      {result && <Notice error={asked}>{visibleLine(result.error)}</Notice>}
      <div class="row tight" data-part="measuring">
        {isOnItsWay ? (
          <>
            <BusyMark />
            <span class="hint">Measuring…</span>
          </>
        ) : busy.value ? (
          <span class="hint">{MEASURED} wait until the running job ends.</span>
        ) : (
          <>
            <Button onClick={() => requestInspection(true)}>Measure</Button>
            {!isModelLoaded.value && <span class="hint">{offerToLoad()}</span>}
          </>
        )}
      </div>
    </>
  );
}

function offerToLoad(): string {
  const name = (model: ModelInfo): string =>
    visibleLine(`${shortName(model.id)} at ${precisionLabel(model)}`);
  const [needed, loaded] = [shownModel.value, loadedModel.value];
  return needed && loaded
    ? `${MEASURED} need ${name(needed)}, which this loads in place of ${name(loaded)}.`
    : `${MEASURED} need the model, which this loads.`;
}

function Following({ token }: { token: Token }): VNode {
  useEffect(() => {
    if (busy.value || !isModelLoaded.value) return;
    const timer = setTimeout(followInspection, REST_MS);
    return () => clearTimeout(timer);
  }, [question.value, busy.value, isModelLoaded.value, loadedModel.value]);

  const measured = inspection.value?.tokens[0]?.id === token.id ? inspection.value : undefined;
  const warning =
    shownModel.value &&
    roundingWarning(
      "Measured just now, these differ from the trace's",
      shownModel.value,
      measured?.tokens[0].logprob,
      token.layers?.logprob,
    );
  return (
    <>
      <PinList refused={measured?.refused} />
      <Progress />
      {warning && <Notice>{visibleLine(warning)}</Notice>}
      <Charts token={token} inspection={measured} />
    </>
  );
}

export function Pinned({ token }: { token: Token }): VNode {
  return (
    <Section title="Pinned tokens" summary="Follow any token's probability and rank through the layers.">
      <Following token={token} />
    </Section>
  );
}
