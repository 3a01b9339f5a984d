import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** Async iteration, for a consumer whose `lib` is older. */
const ENTRY_HEADER = '/// <reference lib="es2018" />\n';

/**
 * Writes the declarations of `src/index.ts`, and of every file that they import, into `folder`. Each file is
 * compiled alone, which is quick, and needs its exports to have type annotations.
 */
export async function writeDeclarations(folder: string): Promise<void> {
  await rm(folder, { recursive: true, force: true });
  // A set's loop also visits what is added during it.
  const modules = new Set(['index']);
  for (const name of modules) {
    const path = join('src', `${name}.ts`);
    const text = declarationsOf(path, await readFile(path, 'utf8'));
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (!fileName.startsWith('.'))
        throw new Error(`The public types in ${path} need ${fileName}, which a consumer may not have.`);
      modules.add(join(dirname(name), fileName));
    }
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, `${name}.d.ts`), (name === 'index' ? ENTRY_HEADER : '') + text);
  }
}

function declarationsOf(fileName: string, source: string): string {
  const { outputText, diagnostics = [] } = ts.transpileDeclaration(source, {
    fileName,
    compilerOptions: { target: ts.ScriptTarget.ES2023, strict: true, stripInternal: true },
    reportDiagnostics: true,
  });
  if (diagnostics.length > 0)
    throw new Error(`${fileName}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, ' ')}`);
  return outputText;
}
