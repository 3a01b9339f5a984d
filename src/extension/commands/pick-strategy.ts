import type * as vscode from 'vscode';
import { STAGES } from '../../decoding/catalogue';
import { PRESETS } from '../../decoding/presets';
import { correctSpec } from '../../decoding/spec-correction';
import type { Mode, Span } from '../../formats/trace';
import type { App } from '../app';
import { askToPick, createQuickPick, heading, showPicker, type Question } from '../ask';
import { plainLabel } from '../plain';

interface Item extends vscode.QuickPickItem {
  /** Absent on a heading, and on a typed spec that is wrong. */
  spec?: string;
}

/** Text with this in it is meant as a spec, and not to filter the list. */
const SPEC_SIGN = /[:+=,;|&>]| \.?\d/;

function item(name: string, spec: string, summary?: string): Item {
  return { spec, label: plainLabel(name), description: plainLabel(summary ?? spec) };
}

function listStrategies({ settings, stages }: App): Item[] {
  const presets = PRESETS.map(({ spec }) => spec);
  const alone = STAGES.filter(({ name }) => !presets.includes(name) && !stages.check(name));
  const groups: Record<string, Item[]> = {
    'Your strategies': stages.descriptions.map(({ name, summary }) => item(name, name, summary)),
    'Saved presets': settings.get('presets').map(({ name, spec }) => item(name, spec)),
    Presets: PRESETS.map(({ name, spec }) => item(name, spec)),
    Stages: alone.map(({ name, summary }) => item(name, name, summary)),
  };
  return Object.entries(groups).flatMap(([title, items]) => (items.length ? [heading(title), ...items] : []));
}

/** To re-decode `text` with. */
export function pickStrategies(app: App, text: string): Promise<string[]> {
  const title = plainLabel(`Re-decode “${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`);
  return askForStrategies(app, { title }, [], (specs) => specs);
}

/** Enter takes the ticked strategies and a spec that was typed, or if there are none, the strategy in hand. */
export async function askForStrategies<Answer>(
  app: App,
  question: Question,
  tickedAtFirst: readonly string[],
  accept: (specs: string[]) => Answer | Promise<Answer>,
): Promise<Answer> {
  await app.stages.refresh();
  const listed = listStrategies(app);
  const isListed = (wanted: string): boolean => listed.some(({ spec }) => spec === wanted);
  let typed = tickedAtFirst.filter((spec) => !isListed(spec)).map((spec) => typedItem(app, spec));
  const picker = createQuickPick<Item>(question);
  picker.placeholder = 'Tick one or more, or type a spec such as top-k:20';
  picker.canSelectMany = picker.matchOnDescription = true;
  picker.items = [...typed, ...listed];
  picker.selectedItems = tickedAtFirst.flatMap(
    (wanted) => picker.items.find(({ spec }) => spec === wanted) ?? [],
  );

  // The list changes only when a typed spec comes or goes, because changing it unticks everything.
  picker.onDidChangeValue((value) => {
    const ticked = picker.selectedItems;
    const kept = typed.filter((entry) => entry.spec && ticked.includes(entry));
    const isNew = SPEC_SIGN.test(value) && ![...kept, ...listed].some(({ spec }) => spec === value.trim());
    if (!isNew && kept.length === typed.length) return;
    typed = isNew ? [typedItem(app, value.trim()), ...kept] : kept;
    picker.items = [...typed, ...listed];
    picker.selectedItems = ticked.filter(({ spec }) => spec);
  });

  return showPicker(picker, () => {
    const { selectedItems, activeItems, items } = picker;
    const value = picker.value.trim();
    const isSpec = SPEC_SIGN.test(value) && !app.stages.check(value);
    const named = items.find(({ label, spec }) => [label, spec].includes(value));
    // A wrong spec is not dropped in silence. Its correction is typed in, for a second Enter to take.
    if (SPEC_SIGN.test(value) && !isSpec && !firstMatch(items, value)) {
      picker.value = meantSpec(app, value) ?? picker.value;
      return undefined;
    }
    const inHand = isSpec ? [] : [named ?? activeItems.at(0) ?? firstMatch(items, value)];
    const chosen = (selectedItems.length > 0 ? selectedItems : inHand).flatMap((entry) => entry?.spec ?? []);
    const specs = [...new Set([...chosen, ...(isSpec ? [value] : [])])];
    return specs.length > 0 ? accept(specs) : undefined;
  });
}

function typedItem(app: App, spec: string): Item {
  const fault = app.stages.check(spec);
  if (!fault) return { spec, label: plainLabel(spec), description: 'as typed', alwaysShow: true };
  // The row is too narrow for the whole fault, which ends with the correction.
  const meant = meantSpec(app, spec);
  const label = plainLabel(meant ? `Did you mean ${meant}?` : spec);
  return { label, detail: `$(error) ${plainLabel(fault)}`, alwaysShow: true };
}

function meantSpec({ stages }: App, spec: string): string | undefined {
  const meant = correctSpec(spec, [...STAGES, ...stages.descriptions])?.spec;
  return meant && !stages.check(meant) ? meant : undefined;
}

/** A list with tick boxes has no item in hand until an arrow key is pressed. */
function firstMatch(items: readonly Item[], value: string): Item | undefined {
  const wanted = value.trim().toLowerCase();
  return items.find(({ label, spec }) => wanted && spec && `${label} ${spec}`.toLowerCase().includes(wanted));
}

export async function pickMode({ start, end }: Span, maxTokens: number): Promise<Mode> {
  const count = end - start === 1 ? 'this token' : `these ${end - start} tokens`;
  const modes = [
    {
      mode: 'replace',
      label: 'Keep the rest',
      description: 'replace',
      detail: `Write ${count} again, then keep and re-score what follows.`,
    },
    {
      mode: 'continue',
      label: 'Write on',
      description: 'continue',
      detail: `Drop the rest, and write up to ${maxTokens} tokens from here.`,
    },
  ] as const;
  const picked = await askToPick(modes, {
    title: 'Re-decode',
    placeHolder: 'What becomes of the text after the span?',
  });
  return picked.mode;
}
