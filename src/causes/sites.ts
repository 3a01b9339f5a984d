// Finds the part of a model that an edit or a question names, or says what the model has instead.
import { InputError } from '../common/errors';
import type { EditPoint, ModelShape } from '../decoding/activations';
import type { Edit } from '../formats/edits';
import { parseSite, siteName, type Site } from '../trace/edits';

interface NamedShape {
  name: string;
  parts: ModelShape;
}

export function checkEdit(model: NamedShape, edit: Edit): void {
  if (edit.kind === 'ablate') locateSite(model, edit.site);
  else checkBlock(model, edit.block, `block ${edit.block}`);
}

/** Refuses a block that the model does not have. `subject` is what named it. */
function checkBlock({ name, parts }: NamedShape, block: number, subject: string): void {
  if (block < parts.blocks.length) return;
  throw new InputError(
    `${name} has no ${subject}: its blocks run from 0 to ${parts.blocks.length - 1}. Block 0 writes lens layer 1.`,
  );
}

/** The hook point of a head, an MLP or a block's attention, and which of its elements are the site's. */
export function locateSite(
  model: NamedShape,
  text: string,
): Site & { at: EditPoint; offset: number; size: number } {
  const { name, parts } = model;
  const site = parseSite(text);
  const { part, block, head } = site;
  checkBlock(model, block, siteName(text));
  if (part === 'mlp') return { ...site, at: `blocks.${block}.mlp.out`, offset: 0, size: parts.hidden };
  const { heads, width } = parts.blocks[block];
  const at = `blocks.${block}.attn.z` as const;
  if (head === undefined || (heads === 0 && head === 0)) return { ...site, at, offset: 0, size: width };
  if (head < heads) return { ...site, at, offset: (head * width) / heads, size: width / heads };
  throw new InputError(
    heads === 0
      ? `${name} has no ${siteName(text)}: block ${block} has linear attention, which counts as one part. Name it attn.${block}.`
      : `${name} has no ${siteName(text)}: the heads of block ${block} run from ${block}.0 to ${block}.${heads - 1}.`,
  );
}
