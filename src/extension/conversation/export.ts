import type * as vscode from 'vscode';
import { requireConversation } from '../../trace/conversation';
import { findRun } from '../../trace/runs';
import { save } from '../commands/files';
import type { OpenTrace } from '../traces/open-trace';

export function exportMessages(open: OpenTrace, run: string): Promise<vscode.Uri> {
  const { messages, tools } = requireConversation(open.requireTrace(), findRun(open.requireTrace(), run));
  const kind = { title: 'Export Conversation as Messages', name: open.title, ending: 'messages.json' };
  return save(kind, () => `${JSON.stringify({ messages, tools }, null, 2)}\n`);
}
