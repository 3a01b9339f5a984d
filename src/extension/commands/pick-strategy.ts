import * as vscode from 'vscode';
import { aborted } from '../../common/errors';
import { STAGES } from '../../decoding/catalogue';
import { PRESETS } from '../../decoding/presets';
import type { Mode, Span } from '../../formats/trace';
import type { App } from '../app';
import { askToPick, createQuickPick } from '../ask';
import { plainLabel } from '../plain';

interface Item extends vscode.QuickPickItem {
  /** Absent on a heading, and on a typed spec that is wrong. */
  spec?: string;
}

function heading(label: string): Item {
  return { label, kind: vscode.QuickPickItemKind.Separator };
}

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

/** Enter takes the ticked strategies and the one in hand, which may be a spec that was typed. */
export async function pickStrategies(app: App, text: string): Promise<string[]> {
  await app.stages.refresh();
  const listed = listStrategies(app);
  const picker = createQuickPick<Item>();
  picker.title = plainLabel(`Re-decode “${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`);
  picker.placeholder = 'Tick one or more, or type a spec such as top-k:20';
  picker.canSelectMany = picker.matchOnDescription = true;
  picker.items = listed;

  // The list changes only when a typed spec comes or goes, because changing it unticks everything.
  let typed: Item[] = [];
  picker.onDidChangeValue((value) => {
    const ticked = picker.selectedItems;
    const kept = typed.filter((entry) => entry.spec && ticked.includes(entry));
    const isNew = /[:+]/.test(value) && ![...kept, ...listed].some(({ spec }) => spec === value.trim());
    if (!isNew && kept.length === typed.length) return;
    typed = isNew ? [typedItem(app, value.trim()), ...kept] : kept;
    picker.items = [...typed, ...listed];
    picker.selectedItems = ticked.filter(({ spec }) => spec);
  });

  return new Promise<string[]>((resolve, reject) => {
    picker.onDidAccept(() => {
      const { selectedItems, activeItems, items, value } = picker;
      const inHand =
        items.find(({ label, spec }) => [label, spec].includes(value.trim())) ?? activeItems.at(0);
      const chosen = selectedItems.length > 0 ? selectedItems : [inHand ?? firstMatch(items, value)];
      const specs = [...new Set(chosen.flatMap((entry) => entry?.spec ?? []))];
      if (specs.length > 0) resolve(specs);
    });
    picker.onDidHide(() => reject(aborted()));
    picker.show();
  }).finally(() => picker.dispose());
}

function typedItem({ stages }: App, spec: string): Item {
  const fault = stages.check(spec);
  const entry = { label: plainLabel(spec), alwaysShow: true };
  return fault
    ? { ...entry, detail: `$(error) ${plainLabel(fault)}` }
    : { ...entry, spec, description: 'as typed' };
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
