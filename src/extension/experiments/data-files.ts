import * as vscode from 'vscode';

const TABLES = ['jsonl', 'ndjson', 'csv', 'tsv', 'parquet', 'arrow', 'feather', 'xlsx'];
/** Most files with these endings are not data sets. */
const OTHERS = ['json', 'txt'];
const SKIPPED_FOLDERS = '**/{.*,node_modules,venv,site-packages,__pycache__,*.results.parts}/**';
/** Our own files, a checkpoint's, and those of common tools. */
const NOT_DATA =
  /(\.(experiment|results|trace|grid|schema|index)|config(\.\w+)?|\/(package(-lock)?|tokenizer|vocab|merges|added_tokens|special_tokens_map|chat_template|fit|dataset_info|state|requirements[^/]*|license|cmakelists))\.(json|txt)$/i;
const MAX_FILES = 200;

/** The workspace's files that may be data sets: the one in the editor, then the likelier formats. */
export async function findDataFiles(): Promise<vscode.Uri[]> {
  const groups = await Promise.all(
    [TABLES, OTHERS].map(async (extensions) => {
      const pattern = `**/*.{${extensions.flatMap((extension) => [extension, `${extension}.gz`]).join()}}`;
      const found = await vscode.workspace.findFiles(pattern, SKIPPED_FOLDERS, MAX_FILES);
      return found.sort((a, b) => a.path.localeCompare(b.path));
    }),
  );
  const active = vscode.window.activeTextEditor?.document.uri.toString();
  return groups
    .flat()
    .filter(({ scheme, path }) => scheme === 'file' && !NOT_DATA.test(path))
    .sort((a, b) => Number(b.toString() === active) - Number(a.toString() === active));
}
