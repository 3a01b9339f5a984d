import assert from 'node:assert/strict';
import axe from 'axe-core';
import { branchedChat } from '../support/chat-branches';
import { allMeasured, branchedTrace, HOSTILE, runOf, traceOf, words } from '../support/traces';
import { panelTest } from './browser';
import { stateWith } from './host';
import { faultsOf } from './looks';

const trace = branchedChat();
const atFollowUp = { focus: { run: 'r2' } };
const textOf = (page) => page.getByRole('listbox', { name: 'Tokens' }).textContent();
const contents = ({ conversation }) => conversation.messages.map(({ content }) => content);

panelTest(
  'turns show by role, the keys skip the template, and a token of it that is selected elsewhere unfolds it',
  { trace, state: atFollowUp },
  async ({ page, token, button, last, show }) => {
    assert.deepEqual(await page.locator('.turn-role').allTextContents(), [
      'user',
      'assistant',
      'user',
      'assistant',
    ]);
    assert.equal(await textOf(page), 'Name a petA catAnd anotherA big dog');
    await token(3).click();
    await page.keyboard.press('ArrowRight');
    assert.deepEqual((await last('focus')).focus.span, { start: 6, end: 7 });
    // The heat map's columns are those of the text: the fourth is the reply's first token.
    await page.locator('.strip').evaluate((strip) => (strip.scrollLeft = 0));
    await page
      .locator('.strip canvas')
      .first()
      .click({ position: { x: 46 + 4.5 * 56, y: 30 } });
    assert.deepEqual((await last('focus')).focus.span, { start: 7, end: 8 });

    await show(trace, { focus: { run: 'r2', span: { start: 4, end: 5 } } });
    assert.match(await textOf(page), /^<user>Name a pet<end>/);
    await button('Hide template').click();
    await button('Show template').waitFor();
    assert.doesNotMatch(await textOf(page), /</);
  },
);

panelTest(
  'a follow-up carries the changed options, and what was typed comes back if it fails',
  { trace, state: atFollowUp },
  async ({ page, field, button, choose, last, send }) => {
    await choose('Thinking', 'Thinking: off');
    await button('System prompt').click();
    await field('System prompt').fill('Be brief.');
    await button('Begin the reply').click();
    await field('Start of the reply').fill('Well,');
    await field('Prompt').fill('One');
    await page.keyboard.press('Shift+Enter');
    await page.keyboard.type('more\n');
    const request = await last('converse');
    assert.deepEqual([request.run, request.action, request.conversation.thinking], ['r2', 'generate', false]);
    assert.deepEqual(contents(request), [
      'Be brief.',
      'Name a pet',
      'A cat',
      'And another',
      'A big dog',
      'One\nmore',
      'Well,',
    ]);
    assert.equal(await field('Prompt').inputValue(), '');
    await send({ type: 'notSent' });
    assert.deepEqual(
      [await field('Prompt').inputValue(), await field('Start of the reply').inputValue()],
      ['One\nmore', 'Well,'],
    );
  },
);

panelTest(
  'a turn is edited, regenerated or stepped through',
  { trace, state: atFollowUp },
  async ({ field, button, last }) => {
    await button('Edit turn 2 (assistant)').click();
    assert.equal(await field('Text of turn 2 (assistant)').inputValue(), 'A cat');
    await field('Text of turn 2 (assistant)').fill('A fish');
    await button('Keep the rest').click();
    const edit = await last('converse');
    assert.deepEqual(
      [edit.action, contents(edit)],
      ['analyze', ['Name a pet', 'A fish', 'And another', 'A big dog']],
    );

    await button('Regenerate turn 2 (assistant)').click();
    const again = await last('converse');
    assert.deepEqual([again.action, again.sample, contents(again)], ['generate', 1, ['Name a pet']]);

    await button('Next version of turn 1 (user)').click();
    assert.equal((await last('focus')).focus.run, 'r4');
  },
);

panelTest(
  'after raw text, Send starts a new trace and Continue writes on',
  { trace: branchedTrace() },
  async ({ page, field, button, last }) => {
    await field('Prompt').fill(' and');
    await button('Continue').click();
    const position = Number(await page.locator('.token-text').getAttribute('data-count'));
    assert.deepEqual(await last('continue'), { type: 'continue', run: 'r1', position, write: ' and' });
    await field('Prompt').fill('Once');
    await field('Prompt').press('Enter');
    assert.equal((await last('prompt')).text, 'Once');
  },
);

panelTest(
  'the text and the heat map open on the reply',
  { width: 615, height: 700 },
  async ({ page, show, token }) => {
    const tokens = allMeasured([
      ...words('word '.repeat(200).trim(), 'prompt', { role: 'user', turn: 0 }),
      ...words('reply '.repeat(200).trim(), 'generated', { role: 'assistant', turn: 1 }),
    ]);
    await show(
      traceOf([runOf('r1', tokens, { conversation: { messages: [{ role: 'user', content: 'word' }] } })]),
    );
    const [box, first] = [await page.locator('.token-text').boundingBox(), await token(200).boundingBox()];
    assert.ok(first.y >= box.y && first.y + first.height <= box.y + box.height);
    assert.equal(await page.locator('.strip').evaluate((strip) => strip.scrollLeft), 200 * 56);
    // The question's first line has scrolled away, and its role is still named.
    assert.ok((await page.locator('.turn-role[data-role=user]').boundingBox()).y >= box.y);
  },
);

panelTest(
  'the blank columns of a run that was cut off are explained, and can be measured',
  {
    trace: traceOf([
      runOf('r1', [...words('A b c', 'prompt'), ...allMeasured(words(' d'), 3)], { finish: 'stopped' }),
    ]),
  },
  async ({ page, button, last }) => {
    await page.getByText('2 tokens have no measurements').waitFor();
    await button('Measure now').click();
    assert.deepEqual(await last('measure'), { type: 'measure', run: 'r1' });
  },
);

panelTest(
  "at 345 px a conversation fits and passes axe, and the model's name and the strategy are whole",
  { width: 345, height: 900 },
  async ({ page, show, field, button }) => {
    const model = { id: 'HuggingFaceTB/SmolLM2-135M-Instruct', precision: 'fp32', device: 'auto' };
    await page.evaluate(axe.source);
    await show(trace, {
      model,
      strategy: 'temperature:0.7+top-p:0.9',
      focus: { run: 'r2', span: { start: 6, end: 7 } },
    });
    assert.deepEqual(await faultsOf(page), []);
    for (const width of [1200, 905, 720, 615, 520, 345]) {
      await page.setViewportSize({ width, height: 900 });
      for (const part of [page.locator('.model-name'), field('Strategy')])
        assert.ok(await part.evaluate((box) => box.scrollWidth <= box.clientWidth), `at ${width} px`);
    }
    await button('Edit turn 1 (user)').click();
    await field('Text of turn 1 (user)').fill(HOSTILE.join('\n'));
    assert.deepEqual(await faultsOf(page), []);
    assert.equal(await page.locator('#root :is(img, script, a)').count(), 0);
  },
);

const isFocused = (locator) => locator.evaluate((element) => element === document.activeElement);

panelTest(
  'the keyboard begins at the reply, and is never left on nothing',
  { trace, state: atFollowUp },
  async ({ page, field, button, last, show }) => {
    await page.getByRole('listbox', { name: 'Tokens' }).press('ArrowRight');
    assert.deepEqual((await last('focus')).focus.span, { start: 14, end: 15 });
    await button('Next version of turn 1 (user)').press('Enter');
    await page.locator('[data-run=r4]').waitFor();
    assert.ok(await isFocused(button('Next version of turn 1 (user)')));
    for (const name of ['Regenerate turn 2 (assistant)', 'Continue']) {
      await button(name).press('Enter');
      assert.ok(await isFocused(field('Prompt')), name);
    }
    await show(null);
    await button('Use a chat model').press('Enter');
    assert.ok(await isFocused(field('Prompt')));
  },
);

const question = (text) => words(text, 'prompt', { role: 'user', turn: 0 });
const asking = { conversation: { messages: [{ role: 'user', content: 'Name a pet' }] } };

panelTest(
  'Continue replies to a question that the model itself finished',
  {},
  async ({ show, button, last }) => {
    const end = { ...words('<end>', 'generated', { role: 'user', turn: 0 })[0], text: '' };
    const tokens = [...words(' tree', 'generated', { role: 'user', turn: 0 }), end];
    const place = { parent: 'r1', start: 2, span: { start: 2, end: 3 }, mode: 'continue', finish: 'eos' };
    await show(
      traceOf([
        runOf('r1', allMeasured(question('Name a pet')), asking),
        runOf('r2', allMeasured(tokens, 2), place),
      ]),
      atFollowUp,
    );
    await button('Continue').click();
    assert.deepEqual(contents(await last('converse')), ['Name a tree']);
  },
);

panelTest(
  'what Continue adds to a long reply is in sight, up to its last token',
  { width: 615, height: 500 },
  async ({ page, show, send, token }) => {
    const reply = (count, start) =>
      allMeasured(words(' more'.repeat(count), 'generated', { role: 'assistant', turn: 1 }), start);
    const first = runOf('r1', [...allMeasured(question('Name a pet')), ...reply(200, 3)], asking);
    const place = { parent: 'r1', start: 203, span: { start: 203, end: 203 }, mode: 'continue' };
    await show(traceOf([first]));
    await page.locator('.lens').evaluate((lens) => (lens.scrollTop = lens.scrollHeight));
    await send(
      { type: 'events', events: [{ type: 'run', run: runOf('r2', reply(1, 203), place), vocabulary: {} }] },
      { type: 'state', state: stateWith({ ...atFollowUp, running: ['r2'] }) },
    );
    await send(
      {
        type: 'events',
        events: [{ type: 'tokens', run: 'r2', index: 1, tokens: reply(60, 204), vocabulary: {} }],
      },
      { type: 'state', state: stateWith(atFollowUp) },
    );
    const [lens, box, last] = await Promise.all(
      [page.locator('.lens'), page.locator('.token-text'), token(263)].map((part) => part.boundingBox()),
    );
    assert.ok(box.y >= lens.y - 1 && last.y + last.height <= box.y + box.height);
    assert.ok(
      await page.locator('.strip').evaluate((map) => map.scrollLeft + map.clientWidth >= map.scrollWidth - 1),
    );
  },
);

panelTest(
  'the latest of twenty follow-ups can be read in the tree at 345 px',
  { width: 345 },
  async ({ page, show }) => {
    const runs = Array.from({ length: 20 }, (_, at) =>
      runOf(`r${at + 1}`, allMeasured(words(' a'), at), { parent: at ? `r${at}` : null, start: at }),
    );
    await show(traceOf(runs), { focus: { tab: 'compare', run: 'r20', compared: ['r19', 'r20'] } });
    const list = await page.locator('.section > .branches').boundingBox();
    const name = await page.locator('.branch[data-run=r20] .branch-name').boundingBox();
    assert.ok(name.width > 50 && name.y + name.height <= list.y + list.height, JSON.stringify(name));
  },
);

panelTest(
  'a turn without tokens keeps its row, and so can be edited',
  {},
  async ({ page, show, button, field }) => {
    const messages = [
      { role: 'user', content: 'Name a pet' },
      { role: 'assistant', content: '' },
      { role: 'tool', content: 'cat' },
      { role: 'user', content: '' },
    ];
    const tokens = [...question('Name a pet'), ...words('cat', 'prompt', { role: 'tool', turn: 2 })];
    await show(traceOf([runOf('r1', allMeasured(tokens), { conversation: { messages } })]));
    assert.deepEqual(await page.locator('.turn-role').allTextContents(), [
      'user',
      'assistant',
      'tool',
      'user',
    ]);
    await button('Edit turn 2 (assistant)').click();
    assert.equal(await field('Text of turn 2 (assistant)').inputValue(), '');
  },
);

panelTest('Calibration and Fit take no tab until they have something to show', {}, async ({ page }) => {
  assert.deepEqual(await page.getByRole('tab').allTextContents(), ['Lens', 'Causes', 'Phases', 'Compare']);
});
