import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import type { Attribution, Forks, Patching, Sources } from '../../../src/causes/types';
import { readLink } from '../../../src/extension/editor/hover-link';
import { withSign } from '../../../src/causes/figures';
import { textOf, tokensOf } from '../../../src/trace/runs';
import { eventually, hoverAt, lens, openFile, SUM, wholeText } from './editor';

const HEAD = { kind: 'ablate', site: '1.2' };
const MLP = { kind: 'ablate', site: 'mlp.0' };
const SWEEP = { kind: 'steer', block: 2, strength: [0, 4], positive: ['99+99='], negative: ['11+11='] };

const near = (a: number, b: number) => assert.ok(Math.abs(a - b) < 2e-3, `${a} is not ${b}`);
const logprobs = ({ tokens }) => tokens.map(({ logprob }) => logprob);

/** The sum's reply, with the place of the 8 in its first step, 47+38=85. */
async function generateSum(args: object = { prompt: SUM }) {
  const trace = await lens('generate', args);
  const text = wholeText(trace, 'r1');
  const { document } = vscode.window.activeTextEditor;
  await eventually(() => assert.equal(document.getText(), text));
  const offset = text.indexOf('47+38=') + 6;
  const { position } = await hoverAt(document, offset);
  return { trace, document, offset, position, span: { start: position, end: position + 1 } };
}

async function followLink(document: vscode.TextDocument, offset: number, action: string) {
  const payload = await eventually(async () => {
    const { value } = await hoverAt(document, offset);
    const payloads = [...value.matchAll(/followLink\?(\S+)/g)].map(
      ([, query]) => JSON.parse(decodeURIComponent(query))[0],
    );
    const found = payloads.find((one) => readLink(one).action === action);
    assert.ok(found, value);
    return found;
  });
  await vscode.commands.executeCommand('decodeLens.followLink', payload);
  return readLink(payload);
}

describe('Asking why', () => {
  it("attributes a token to parts that sum to the trace's own difference, with its edits too", async () => {
    const { position, span } = await generateSum();
    const trace = await lens('redecode', { span, edits: [MLP] });
    const differences = [];
    for (const run of trace.runs) {
      const { ids, logprobs } = tokensOf(trace, run)[position].top;
      const result = await lens<Attribution>('attribute', { run: run.id, position, against: ids[1] });
      near(result.difference, logprobs[0] - logprobs[1]);
      near(
        [...result.heads.flat(), ...result.mlps].reduce((sum, part) => sum + part, result.rest),
        result.difference,
      );
      differences.push(result.difference);
    }
    assert.notEqual(differences[0], differences[1]);
  });

  it('goes from the hover to the leading parts, and to a branch without one of them', async () => {
    const { document, offset, position } = await generateSum();
    await followLink(document, offset, 'parts');
    const { site } = await followLink(document, offset, 'ablate');
    const trace = await lens('getTrace');
    const { start, strategy, edits } = trace.runs[1];
    assert.deepEqual([start, strategy, edits], [position, 'greedy', [{ kind: 'ablate', site }]]);
    await eventually(async () =>
      assert.match((await hoverAt(document, offset)).value, /measured with \*\*.* zeroed\*\*/),
    );
  });

  it('shows a source on hover, in the generated document and in the file of the prompt', async () => {
    const { document: file } = await openFile('why.txt', `${SUM}\n`);
    const { trace, document, span } = await generateSum({ range: { start: 0, end: SUM.length } });
    const { sources } = await lens<Sources>('sources', { span, level: 'words' });
    const { text, start, score } = sources.find((source) => source.text.includes('47'));
    const offset = textOf(trace.runs[0].tokens.slice(0, start)).length;
    for (const { value, covers } of [await hoverAt(document, offset), await hoverAt(file, 0)]) {
      assert.ok(value.startsWith(`Source of “8” · score **${withSign(score)}**`), value);
      assert.equal(covers, text);
    }

    await lens('attribute', { position: span.start });
    assert.equal(await hoverAt(file, 0), undefined);
    assert.match((await hoverAt(document, offset)).value, /probability/);
  });

  it("shows a source in a chat log's string, for a branch too", async () => {
    const messages = [
      { role: 'user', content: SUM },
      { role: 'assistant', content: 'The answer is 161.' },
    ];
    const log = JSON.stringify(messages);
    const { document } = await openFile('why.json', log);
    await lens('analyze');
    const { position } = await hoverAt(document, log.indexOf('161'));
    const span = { start: position, end: position + 1 };
    await lens('redecode', { span, write: '9' });
    await lens('sources', { run: 'r2', span, level: 'words' });
    assert.match((await hoverAt(document, log.indexOf('38'))).value, /^Source of “9”/);
  });

  it('resamples along the reply, and patches between two prompts', async () => {
    const { trace, position } = await generateSum();
    const forks = await lens<Forks>('forks', { samples: 2, points: 2 });
    assert.deepEqual([forks.complete, forks.answers[forks.own].text], [true, '161']);
    assert.deepEqual(
      forks.points.map(({ samples }) => samples.length),
      [2, 2],
    );

    const corrupt = textOf(trace.runs[0].tokens.slice(0, position)).replaceAll('47', '17');
    const { recovery } = await lens<Patching>('patch', { position, corrupt, against: '5' });
    assert.deepEqual([recovery.length, recovery[0].length], [6, position]);
    near(recovery[0][0], 0);
  });

  it('refuses what cannot be answered, and says why', async () => {
    const { position, span } = await generateSum();
    for (const [command, args, message] of [
      ['attribute', { position: 0 }, /nothing predicts/],
      ['attribute', { position, against: '12345' }, /not one token/],
      ['sources', { span: { start: 5, end: 900 } }, /past the end/],
      ['forks', { strategy: 'greedy' }, /same text every time/],
      ['patch', { position }, /corrupt is missing/],
      ['patch', { position, corrupt: '1+1=' }, /tokens/],
      ['redecode', { span, edits: [{ ...HEAD, site: '1.9' }] }, /1\.9/],
      ['redecode', { span, edits: [{ ...HEAD, site: 'head' }] }, /Bad argument edits\.0\.site/],
    ] as const)
      await assert.rejects(lens(command, args), message);
  });
});

describe('An edit', () => {
  it('stays with whatever goes on from its branch', async () => {
    const { span } = await generateSum({ prompt: SUM, edits: [HEAD], maxTokens: 12 });
    await lens('redecode', { span, edits: [MLP] });
    await lens('redecode', { run: 'r2', span });
    const { runs } = await lens('compareModels', { run: 'r1', model: 'builtin:sums' });
    assert.deepEqual(
      runs.map(({ edits }) => edits),
      [[HEAD], [HEAD, MLP], [HEAD, MLP], [HEAD]],
    );
    near(runs[2].tokens[0].logprob, runs[1].tokens[0].logprob);
    near(runs[3].tokens[span.start].logprob, runs[0].tokens[span.start].logprob);
    assert.deepEqual((await lens('generate', { maxTokens: 1 })).runs[0].edits, [HEAD]);
    assert.deepEqual((await lens('switchInput')).runs[0].edits, [HEAD]);
  });

  it('makes one run for each strength of a sweep', async () => {
    for (const [command, args] of [
      ['generate', { prompt: SUM, maxTokens: 4 }],
      ['analyze', { text: `${SUM}161` }],
    ] as const) {
      const plain = await lens(command, args);
      const { runs } = await lens(command, { ...args, edits: [SWEEP] });
      assert.deepEqual(
        runs.map(({ edits }) => edits[0].strength),
        [0, 4],
      );
      near(logprobs(runs[0]).at(-1), logprobs(plain.runs[0]).at(-1));
      assert.notEqual(logprobs(runs[1]).at(-1), logprobs(runs[0]).at(-1));
    }
  });

  it('is left out of the analysis that a re-decode of a file begins with', async () => {
    await openFile('ablated.txt', `${SUM}161`);
    const { runs } = await lens('redecode', { range: { start: 9, end: 10 }, edits: [HEAD] });
    assert.deepEqual(
      runs.map(({ edits }) => edits),
      [undefined, [HEAD]],
    );
  });
});
