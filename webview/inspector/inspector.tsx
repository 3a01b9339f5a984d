import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Token } from '../../src/formats/trace';
import { entropyOf } from '../../src/metrics/summary';
import { lacksLayers } from '../../src/trace/missing-layers';
import { Notice, statOf, Stats } from '../controls/layout';
import { IconButton } from '../controls/toolkit';
import { MeasureButton } from '../lens/missing-layers';
import { nameOf, originOf, probabilityOf } from '../lens/token-words';
import { cursor, run, tokens } from '../state/focus';
import { shownPositions, step } from '../state/shown';
import { labelOf } from '../state/store';
import { useSettled } from '../state/throttled';
import { isComingAt } from '../state/unmeasured';
import { Alternatives } from './alternatives';
import { ByLayer } from './by-layer';
import { CausesSummary } from './causes';
import { Why } from './decision';
import { Pinned } from './pinned';
import { ChangedTopToken } from './top-token';

/** A held arrow key or a drag moves faster than anyone reads tables. */
const PAUSE_MS = 200;

const inspected = computed(() => (cursor.value === null ? undefined : tokens.value[cursor.value]));
const isFirst = computed(() => cursor.value === shownPositions.value[0]);
const isLast = computed(() => cursor.value === shownPositions.value.at(-1));

function Unmeasured({ token, position }: { token: Token; position: number }): VNode {
  const isBlank = token.logprob === undefined;
  if (isComingAt.value(position))
    return <Notice>Its {isBlank ? 'measurements' : 'layers'} are still to come.</Notice>;
  return (
    <Notice>
      {isBlank ? 'This token has' : 'Its layers have'} not been measured.{' '}
      <MeasureButton run={run.value!.id} />
    </Notice>
  );
}

function Head({ token, position }: { token: Token; position: number }): VNode {
  const stats = [
    statOf('probability', probabilityOf(token)),
    statOf('rank', token.rank),
    statOf('entropy', entropyOf(token)),
    ...(token.layers ? [statOf('valley', token.valley), statOf('commit', token.commit)] : []),
  ];
  return (
    <div class="inspector-head">
      <div class="row tight">
        <h2 class="token-name code clipped" data-part="token">
          {nameOf(token)}
        </h2>
        <span class="hint clipped">
          {originOf(token)} · position {position} · id {token.id}
        </span>
        <span class="spacer" />
        <button
          class="link small when-narrow"
          onClick={() => document.querySelector('.inspector-details')!.scrollIntoView()}
        >
          Details ↓
        </button>
        <IconButton icon="left" label="Previous token" disabled={isFirst.value} onClick={() => step(-1)} />
        <IconButton icon="right" label="Next token" disabled={isLast.value} onClick={() => step(1)} />
      </div>
      {position === 0 && token.logprob === undefined && (
        <Notice>Nothing predicts the first token, so it has no measurements.</Notice>
      )}
      {token.logprob !== undefined && <Stats stats={stats} brief />}
      {lacksLayers(token, position) && <Unmeasured token={token} position={position} />}
      <ChangedTopToken position={position} />
      {token.substitution && (
        <Notice>
          Substitution: “<code>{labelOf(token.substitution.valley)}</code>” leads at the valley, layer{' '}
          {token.valley}, and “<code>{labelOf(token.substitution.final)}</code>” at the final layer.
        </Notice>
      )}
    </div>
  );
}

function Details({ token, position }: { token: Token; position: number }): VNode {
  const shown = useSettled(
    useMemo(() => ({ token, position }), [token, position]),
    PAUSE_MS,
  );
  return useMemo(
    () => (
      <div class="inspector-details" data-details={shown.position}>
        {shown.position > 0 && <CausesSummary />}
        {shown.token.top && <Alternatives {...shown} />}
        {shown.token.decision && <Why token={shown.token} />}
        {shown.token.layers && <ByLayer token={shown.token} />}
        {shown.position > 0 && <Pinned token={shown.token} />}
      </div>
    ),
    [shown],
  );
}

export function Inspector(): VNode {
  const [token, position] = [inspected.value, cursor.value];
  return (
    <aside class="inspector" aria-label="Inspector" data-inspected={position ?? undefined}>
      {token && position !== null ? (
        <>
          <Head token={token} position={position} />
          <Details token={token} position={position} />
        </>
      ) : (
        <div class="inspector-head inspector-empty">
          <h2>Why this token?</h2>
          <p class="hint">
            Select a token to see its alternatives, what the strategy did, and how each layer saw it. Drag
            over tokens to re-decode them.
          </p>
          <dl class="keys hint">
            <dt>Arrows</dt>
            <dd>Move through the text</dd>
            <dt>Shift + arrows</dt>
            <dd>Select a span</dd>
            <dt>Enter</dt>
            <dd>Go to the re-decode bar</dd>
            <dt>Escape</dt>
            <dd>Clear the selection</dd>
          </dl>
        </div>
      )}
    </aside>
  );
}
