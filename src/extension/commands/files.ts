// Traces, comparisons and conversations, to and from files.
import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { aborted, InputError } from '../../common/errors';
import { parseTrace, serializeTrace } from '../../formats/trace-file';
import { EXPORT_FORMATS, exportComparison, type ExportFormat } from '../../report/comparison';
import { requireConversation, type RunConversation } from '../../trace/conversation';
import { chooseRun } from '../../trace/runs';
import type { App } from '../app';
import { askToPick } from '../ask';
import { fileName, readFile, writeFile } from '../locations';
import { plainLabel, plainMessage } from '../plain';
import type { OpenTrace } from '../traces/open-trace';

const SAMPLE_TITLE = 'GPT-2 sample';

export function saveTrace(open: OpenTrace, target?: vscode.Uri): Promise<vscode.Uri> {
  const trace = open.requireTrace();
  const kind = { title: 'Save Trace', name: open.title, ending: 'trace.json' };
  return save(kind, () => serializeTrace(trace), target);
}

export function exportRuns(
  open: OpenTrace,
  format: ExportFormat,
  runs: readonly string[],
  target?: vscode.Uri,
): Promise<vscode.Uri> {
  const text = exportComparison(open.requireTrace(), runs, format);
  const { label, extension } = EXPORT_FORMATS[format];
  return save(
    { title: `Export as ${label}`, name: open.title, ending: `comparison.${extension}` },
    () => text,
    target,
  );
}

/** As JSON that Analyze reads back. Without `run`, the one in focus. */
export function saveMessages(open: OpenTrace, run?: string, target?: vscode.Uri): Promise<vscode.Uri> {
  const text = `${JSON.stringify(messagesOf(open, run), null, 2)}\n`;
  return save(
    { title: 'Export Conversation as Messages', name: open.title, ending: 'messages.json' },
    () => text,
    target,
  );
}

export function messagesOf(open: OpenTrace, run?: string): RunConversation {
  const trace = open.requireTrace();
  return structuredClone(requireConversation(trace, chooseRun(trace, run ?? open.focusedRun?.id)));
}

export function savePng(name: string, base64: string): Promise<vscode.Uri> {
  return save({ title: 'Save Chart', name, ending: 'png' }, () => Buffer.from(base64, 'base64'));
}

export async function pickFormat(): Promise<ExportFormat> {
  const items = Object.entries(EXPORT_FORMATS).map(([format, { label }]) => ({ label, format }));
  const picked = await askToPick(items, { title: 'Export Comparison' });
  return picked.format as ExportFormat;
}

/** Asks where, unless told. */
export async function save(
  { title, name, ending }: { title: string; name: string; ending: string },
  contents: () => string | Uint8Array,
  target?: vscode.Uri,
): Promise<vscode.Uri> {
  const stem = name
    .replace(/\.\w+$/, '')
    .replace(/[^\p{L}\p{N}]+/gu, '-')
    .replace(/^-|-$/g, '');
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri ?? vscode.Uri.file(homedir());
  const defaultUri = vscode.Uri.joinPath(folder, `${stem || 'text'}.${ending}`);
  const uri = target ?? (await vscode.window.showSaveDialog({ title, defaultUri }));
  if (!uri) throw aborted();
  await writeFile(uri, contents());
  if (!target) {
    void vscode.window
      .showInformationMessage(plainMessage(`Saved ${fileName(uri)}.`), 'Open')
      .then((open) => open && vscode.commands.executeCommand('vscode.open', uri));
  }
  return uri;
}

/** A copy of the bundled trace, so that branching from it never changes the original. */
export async function openSampleTrace(app: App): Promise<OpenTrace> {
  const uri = vscode.Uri.joinPath(app.context.extensionUri, 'media', 'samples', 'gpt2.trace.json');
  const trace = parseTrace(await readFile(uri));
  const open = app.traces.create(SAMPLE_TITLE);
  open.replace(trace);
  open.moveFocus({ compared: trace.runs.map(({ id }) => id) });
  await reveal(app, open);
  return open;
}

export async function openRecentTrace(app: App): Promise<void> {
  const items = (await app.traces.recent()).map(({ id, title, shownAt, prompt, anchor }) => ({
    id,
    label: plainLabel(title),
    description: new Date(shownAt).toLocaleString(),
    detail: plainLabel((prompt?.text ?? anchor?.placement.text ?? '').slice(0, 120)),
  }));
  if (items.length === 0)
    throw new InputError('There are no recent traces. Generate or analyze something first.');
  const picked = await askToPick(items, {
    title: 'Open Recent Trace',
    matchOnDetail: true,
  });
  const open = await app.traces.getOrLoad(picked.id);
  if (open) await reveal(app, open);
}

/** In the panel, and in a generated document unless it has marks in a document of the user's. */
async function reveal(app: App, open: OpenTrace): Promise<void> {
  app.traces.show(open);
  if (!open.profile.anchor?.placement.run) await app.generated.show(open);
  app.showPanel();
}
