import type { VNode } from 'preact';
import { showsTemplate, templateLength, toggleTemplate } from '../state/shown';

/** Unfolds the chat template's tokens in the text, or folds them again. */
export function TemplateLink(): VNode | null {
  if (templateLength.value === 0) return null;
  return (
    <button
      class="link"
      title={`The chat template wrote ${templateLength.value} of the tokens. No rate counts them`}
      onClick={toggleTemplate}
    >
      {showsTemplate.value ? 'Hide template' : 'Show template'}
    </button>
  );
}
