// Every example in the manual and in the shipped declarations runs, and prints what it says that it prints.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import ts from 'typescript';
import { outputOf, projectWith } from './project';

const project = projectWith();
const types = join(project, 'node_modules/decode-lens/dist/types');

const codeBlocks = (text) =>
  [...text.matchAll(/^```(\w*)\n([^]*?)^```/gm)].flatMap(([, language, code]) =>
    language === 'sh' ? [] : code,
  );

/** An example ends in the comment "// Prints:", with the output on that line or on those below it. */
function check(name, code) {
  test(name, async () => {
    const promised = /^\/\/ Prints:\s([^]+)/m.exec(code)?.[1];
    assert.ok(promised, 'The example does not say what it prints.');
    assert.equal(await outputOf(project, code), promised.replace(/^\/\/ ?/gm, ''));
  });
}

const manual = codeBlocks(readFileSync('docs/library.md', 'utf8'));
manual.forEach((code, index) => check(`docs/library.md, example ${index + 1}`, code));

const declarations = readdirSync(types, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.d.ts'))
  .map((name) => [name, readFileSync(join(types, name), 'utf8')]);
for (const [name, text] of declarations) {
  text
    .replace(/^ *\* ?/gm, '')
    .split('@example')
    .slice(1)
    .forEach((rest, index) => check(`${name}, example ${index + 1}`, codeBlocks(rest)[0]));
}

test('the manual has examples, and each public function documents its arguments, result and use', () => {
  assert.ok(manual.length > 0);
  const entry = join(types, 'index.d.ts');
  const program = ts.createProgram([entry], { noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const functions = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .flatMap((symbol) => checker.getAliasedSymbol(symbol).declarations)
    .flatMap((node) => (ts.isInterfaceDeclaration(node) ? node.members : node))
    .filter((node) => ts.isFunctionDeclaration(node) || ts.isMethodSignature(node));
  assert.ok(['loadModel', 'generate'].every((name) => functions.some((node) => node.name.text === name)));
  for (const node of functions) {
    assert.deepEqual(
      ts.getJSDocTags(node).map((tag) => tag.name?.text ?? tag.tagName.text),
      [...node.parameters.map(({ name }) => name.text), 'returns', 'example'],
      node.name.text,
    );
  }
});
