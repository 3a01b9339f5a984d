import type { VNode } from 'preact';
import { CAPTIONS } from '../../../src/causes/captions';
import { Section } from '../../controls/layout';
import { ViewFrame } from '../frame';
import { EditFormFields } from './edit-form';
import { Patch } from './patch';

export function ChangeView(): VNode {
  return (
    <ViewFrame textKey="Select the token to decode again from, or to patch for.">
      <div class="two-columns even change">
        <div>
          <Section title="Ablate or steer" summary={CAPTIONS.edits}>
            <EditFormFields />
          </Section>
        </div>
        <div>
          <Section title="Patch" summary={CAPTIONS.patching}>
            <Patch />
          </Section>
        </div>
      </div>
    </ViewFrame>
  );
}
