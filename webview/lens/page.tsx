import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { COLOUR_MEASURES, COLOURINGS } from '../../src/panel/colouring';
import { absenceOf } from '../../src/panel/unmeasured';
import { visibleLine } from '../../src/report/visible';
import { Legend } from '../charts/legend';
import { Labelled } from '../controls/fields';
import { Dropdown } from '../controls/toolkit';
import { Inspector } from '../inspector/inspector';
import { RunPicker } from '../run-picker';
import { markedExpert } from '../state/experts';
import { hasChosen, hasRun, hasToken, run, tokens } from '../state/focus';
import { post, runCommand } from '../state/host';
import { templateLength } from '../state/shown';
import { busy, colouring, configure, input, measuring } from '../state/store';
import { withoutLayers } from '../state/unmeasured';
import { Welcome } from '../welcome';
import { LayerMap } from './layer-map';
import { ExpertKey, expertOverlay } from './marked-expert';
import { endingOf, OutcomeNotices, UnmeasuredNotice } from './outcome';
import { RedecodeBar } from './redecode-bar';
import { TemplateLink } from './template-link';
import { TokenText } from './text';

const COLOURING_CHOICES = COLOURINGS.map((value) => ({ value, label: COLOUR_MEASURES[value].label }));

const hasSubstitution = hasToken((token) => Boolean(token.substitution));
const hasForced = hasToken((token) => token.origin === 'forced');
/** Other colourings lack a value only for a moment, or where a notice says so. */
const hasHatching = computed(
  () => ['valley', 'commit'].includes(colouring.value) && withoutLayers.value.length > 0,
);

function TextKey(): VNode {
  const { summary, low, high } = COLOUR_MEASURES[colouring.value];
  return (
    <div class="key hint">
      <span class="row">
        <Labelled text="Colour by">
          <Dropdown
            label="Colour by"
            title={summary}
            value={colouring.value}
            choices={COLOURING_CHOICES}
            onChange={(colouring) => configure({ colouring })}
          />
        </Labelled>
        {colouring.value !== 'none' && <Legend low={low} high={high} />}
        {colouring.value === 'improbable' && (
          <button
            class="link"
            title="Go to the next improbable token"
            onClick={() => runCommand('nextImprobable')}
          >
            Next improbable
          </button>
        )}
      </span>
      <span class="row marks">
        {hasChosen.value && templateLength.value === 0 && (
          <>
            <span class="token given" title="The prompt, and text kept after a re-decoded span.">
              given
            </span>
            <span class="token first" title="Where the model's own writing starts.">
              generated
            </span>
          </>
        )}
        {hasHatching.value && (
          <span class="token unmeasured" title="This colouring needs the token's layers.">
            {absenceOf(measuring.value.length > 0)}
          </span>
        )}
        {hasForced.value && (
          <span
            class="token"
            data-origin="forced"
            title="Put there by you, whatever the strategy would choose."
          >
            forced
          </span>
        )}
        {hasSubstitution.value && (
          <span class="token substituted" title="The valley's top token is not the final layer's.">
            substitution
          </span>
        )}
      </span>
    </div>
  );
}

function KeyedText(): VNode {
  const place = markedExpert.value;
  return (
    <>
      <TokenText overlay={place && expertOverlay(place)} />
      {place ? <ExpertKey place={place} /> : <TextKey />}
    </>
  );
}

/** How the text reached the model, beside the one click that changes it, and how the run ended. */
function RunFacts(): VNode {
  const { label, reason, other } = input.value ?? {};
  return (
    <div class="row run-facts hint">
      {label && (
        <span data-part="input" title={visibleLine(reason ?? '')}>
          {visibleLine(label)}
          {other && ' · '}
          {other && (
            <button class="link" disabled={busy.value} onClick={() => post({ type: 'switchInput' })}>
              {other}
            </button>
          )}
        </span>
      )}
      <TemplateLink />
      <span data-part="progress">
        {tokens.value.length.toLocaleString('en')} tokens · {endingOf(run.value!)}
      </span>
    </div>
  );
}

function RunOutcome(): VNode {
  return (
    <>
      <OutcomeNotices run={run.value!} />
      <UnmeasuredNotice run={run.value!} />
    </>
  );
}

export function LensPage(): VNode {
  if (!hasRun.value)
    return <Welcome promise="Here you will see why each token was chosen, and at which layer." />;
  return (
    <>
      <div class="lens">
        <div class="lens-main">
          <div class="lens-text">
            <div class="row page-head">
              <RunPicker />
            </div>
            <RunFacts />
            <KeyedText />
            <RunOutcome />
          </div>
          <LayerMap />
        </div>
        <Inspector />
      </div>
      <RedecodeBar />
    </>
  );
}
