import assert from 'node:assert/strict';
import axe from 'axe-core';
import { HOSTILE, runOf } from '../support/traces';
import { panelTest } from './browser';
import {
  answering,
  attribution,
  BIG,
  chat,
  focusOn,
  forks,
  patching,
  RIVAL,
  RUN,
  sources,
} from './cause-answers';
import { stateWith } from './host';
import { faultsOf } from './looks';

const part = (page, name) => page.locator(`[data-part="${name}"]`);
const textOf = async (page, name) => (await part(page, name).innerText()).replace(/\s+/g, ' ').trim();
const tintOf = (token) => token.evaluate(({ style }) => style.background);
/** As the host gets it, without the fields that are undefined. */
const plain = (value) => JSON.parse(JSON.stringify(value));
const asked = (page, count) =>
  page.waitForFunction((count) => posted.filter(({ type }) => type === 'explain').length >= count, count);

const zeroed = { kind: 'ablate', site: 'mlp.0' };
const edited = { ...chat, runs: chat.runs.with(1, { ...chat.runs[1], edits: [zeroed] }) };

panelTest(
  'a token is attributed by itself while the model is loaded, but not over an answer of the host',
  { trace: chat, state: focusOn('parts', BIG) },
  async ({ page, button, token, send, posted }) => {
    await button('Attribute').click();
    assert.deepEqual(plain(await posted('explain')), [
      { type: 'explain', question: attribution().question, load: true },
    ]);

    await page.clock.install();
    const state = stateWith({ ...focusOn('parts', BIG), loadedModel: chat.model });
    await send(answering(attribution({ against: undefined })), { type: 'state', state });
    await page.clock.runFor(1000);
    assert.equal(await page.locator('.rival .selected-value').innerText(), 'All tokens (mean)');
    await token(16).click();
    await asked(page, 2);
    const { question, load } = (await posted('explain'))[1];
    assert.deepEqual([question.position, load], [16, false]);
    assert.equal(await page.getByRole('grid').count(), 0);
  },
);

panelTest(
  'the rival is listed, the mean or typed, and a refusal is shown',
  { trace: chat, state: focusOn('parts', BIG) },
  async ({ page, field, choose, send, last }) => {
    await send(answering(attribution()));
    await choose('Rival token', 'All tokens (mean)');
    assert.equal((await last('explain')).question.against, undefined);
    await choose('Rival token', 'Another token…');
    await field('Typed rival').fill(' two words');
    await page.keyboard.press('Enter');
    const { question } = await last('explain');
    assert.equal(question.against, ' two words');
    await send(answering({ question, status: 'failed', error: 'That is two tokens.' }));
    assert.equal(await page.getByRole('alert').innerText(), 'That is two tokens.');
    assert.equal(await page.getByRole('grid').count(), 0);
  },
);

panelTest(
  'a head is chosen in the map, tints the text, and is switched off',
  { trace: edited, state: focusOn('parts', BIG) },
  async ({ page, button, token, choose, send, last }) => {
    await send(answering(attribution()));
    assert.match(await textOf(page, 'for'), /head 2.1 \+2.00 MLP 3 \+1.50 attention 1 \+0.25$/);
    assert.match(
      await textOf(page, 'sums'),
      /Heads \+1.25 MLPs \+1.50 Rest .* -0.50 Logit difference \+2.25/,
    );
    const map = page.getByRole('grid');
    await map.press('ArrowDown');
    assert.equal(await textOf(page, 'cell'), 'attention 1: +0.2500');
    for (const key of ['PageUp', 'Enter']) await map.press(key);
    const { question } = await last('explain');
    assert.equal(question.head, '3.0');

    await send(answering({ question, status: 'running' }));
    assert.equal(await map.evaluate((grid) => grid === document.activeElement), true);
    await send(answering(attribution({ head: '3.0' })));
    assert.match(await tintOf(token(3)), /240, 120, 0/);
    assert.match(await tintOf(token(11)), /30, 130, 255/);
    await choose('Colour the text by', 'Attention');
    assert.equal(await textOf(page, 'folded'), '70% falls on the folded template');

    await button('Switch off 3.0').click();
    assert.deepEqual(await last('redecode'), {
      type: 'redecode',
      run: RUN,
      span: { start: BIG, end: BIG + 1 },
      mode: 'continue',
      branches: [{ strategy: 'greedy', edits: [zeroed, { kind: 'ablate', site: '3.0' }] }],
    });
    // The top row is block 3, and its last cell is the MLP.
    await map.scrollIntoViewIfNeeded();
    const [cell, canvas] = await Promise.all(
      ['.chosen-cell', 'canvas'].map((it) => map.locator(it).boundingBox()),
    );
    await page.mouse.click(canvas.x + canvas.width - 20, cell.y + 5);
    await button('Switch off MLP 3').waitFor();
    assert.equal(await tintOf(token(3)), '');

    await button('Sub-layer lens').click();
    assert.equal((await last('explain')).question.sublayers, true);
  },
);

panelTest(
  'the inspector sums up an answer, and leads to the views',
  { trace: chat, state: { focus: { run: RUN, span: { start: BIG, end: BIG + 1 } } } },
  async ({ page, button, send, last }) => {
    await send(answering(attribution()));
    assert.match(await textOf(page, 'causes'), /^Pushed by head 2.1, MLP 3 against/);
    await button('Which words?').click();
    assert.deepEqual((await last('focus')).focus, { ...focusOn('words', BIG).focus, compared: [] });
    await send({ type: 'state', state: stateWith(focusOn('forks', BIG)) });
    assert.equal(await page.locator('.causes-view').getAttribute('data-view'), 'forks');
  },
);

panelTest(
  "a reply's sources are found, tinted and refined, and can be gone back to",
  { trace: chat, state: focusOn('words') },
  async ({ page, button, token, send, last }) => {
    await button('Find sources').click();
    const { question } = await last('explain');
    assert.deepEqual(question, sources().question);
    await send(
      answering({ question, status: 'running', progress: { message: 'Scoring', done: 1, total: 4 } }),
    );
    assert.equal(await page.locator('progress').evaluate(({ position }) => position), 0.25);

    await send(answering(sources()));
    assert.match(await textOf(page, 'sources'), /And another \+2.00 3.00 .* Name a pet -0.50/);
    assert.match(await textOf(page, 'without-top'), /Whole 0.500 .* Without the top source 0.025/);
    assert.match(await tintOf(token(10)), /240, 120, 0/);
    await token(16).click();
    await button('Select that again').click();
    await button('Refine to words').first().click();
    assert.deepEqual((await last('explain')).question, {
      ...question,
      level: 'words',
      within: { start: 10, end: 12 },
    });

    await token(BIG).click();
    await page.getByRole('checkbox', { name: 'And the reply so far' }).click();
    await button('Find sources').click();
    const { level, within } = (await last('explain')).question;
    assert.deepEqual([level, within], ['words', { start: 0, end: BIG }]);
  },
);

panelTest(
  'resampling shows its cost first, keeps what a stop leaves, and opens samples as branches',
  { trace: chat, state: focusOn('forks') },
  async ({ page, button, field, send, last }) => {
    await field('Samples at each point').fill('100');
    assert.match(
      await textOf(page, 'cost'),
      /last reply, 1 point, 100 samples: about 300 tokens, and at most 3,800\. Up to about 4 min/,
    );
    await button('More options').click();
    await field('Sampling strategy').fill('greedy');
    assert.match(await page.getByRole('alert').innerText(), /same text every time/);
    await field('Sampling strategy').fill('');
    await field('Answer pattern').fill('(');
    await page.getByRole('alert').filter({ hasText: 'Correct the answer pattern' }).waitFor();
    await field('Answer pattern').fill('A (.+)');
    await button('Run').click();
    const { samples, answerPattern, strategy } = (await last('explain')).question;
    assert.deepEqual([samples, answerPattern, strategy], [100, 'A (.+)', undefined]);

    const answer = forks();
    const [first] = answer.result.points;
    await send(answering({ ...answer, status: 'stopped' }));
    assert.match(
      await textOf(page, 'points'),
      /40% \(32 to 48\) jump \+50 \(\+42 to \+58\) .* \(82 to 98\) \+2 /,
    );
    await page.locator('.chart').scrollIntoViewIfNeeded();
    await page.waitForFunction(() => document.querySelector('.chart canvas').style.width !== '');
    await page.locator('.chart').click({ position: { x: 60, y: 60 } });
    await button('Open 8 as branches').click();
    const { span, branches } = await last('redecode');
    assert.equal(span.start, first.position);
    assert.deepEqual(
      branches.map(({ ids }) => ids[0]),
      [0, 11, 1, 2, 3, 4, 5, 6],
    );
  },
);

panelTest(
  'the form ablates or sweeps a steering vector, and an edit in force can be left out',
  { trace: edited, state: focusOn('change') },
  async ({ page, button, field, choose, last }) => {
    const lastEdits = async () => (await last('redecode')).branches.map(({ edits }) => edits);
    await field('Parts').fill('9.6');
    assert.match(await page.getByRole('alert').innerText(), /no block 9/);
    await field('Parts').fill('2.1');
    await button('Decode again').click();
    assert.equal((await last('redecode')).span.start, 14);
    assert.deepEqual(await lastEdits(), [[zeroed, { kind: 'ablate', site: '2.1' }]]);

    await choose('Kind of edit', 'Add a steering vector');
    await field('Towards').fill('Love\nJoy');
    await field('Away from').fill('Hate');
    await field('Strengths').fill('2, 4');
    await page.getByRole('checkbox', { name: 'Random control' }).click();
    await button('Decode again × 4').click();
    assert.deepEqual(
      (await lastEdits()).map(([, { strength, random }]) => `${strength} ${random ?? false}`),
      ['2 false', '4 false', '2 true', '4 true'],
    );
    await button('Decode without it: MLP 0 zeroed').click();
    assert.deepEqual(await lastEdits(), [[]]);
  },
);

panelTest(
  'patching starts from the text before the token, and maps from the first changed one',
  { trace: chat, state: focusOn('change', BIG) },
  async ({ page, button, field, send, last }) => {
    assert.match(await field('Corrupt prompt').inputValue(), /^<user>Name a pet.*<assistant>A$/);
    assert.equal(await button('Run patching').isDisabled(), true);
    await field('Corrupt prompt').fill('Name my pet');
    await button('Run patching').click();
    assert.deepEqual((await last('explain')).question, { ...patching().question, against: RIVAL });
    await send(answering(patching()));
    assert.equal(await textOf(page, 'cell'), 'block 0, position 1 (␣a→␣my): +1.000');
  },
);

panelTest('Compare names the edits, and reads equal tokens layer by layer', {}, async ({ page, show }) => {
  const same = runOf('r5', chat.runs[1].tokens.slice(-2), { parent: RUN, start: BIG, edits: [zeroed] });
  await show({ ...chat, runs: [...chat.runs, same] }, { focus: { tab: 'compare', compared: [RUN, 'r5'] } });
  assert.equal(await textOf(page, 'edits'), 'Edit: MLP 0 zeroed');
  assert.match(await textOf(page, 'layer-by-layer'), /^The two have different edits/);
});

/** Puts markup and controls into every text of an answer. */
function hostile(answer) {
  const text = HOSTILE.join('');
  const spoil = (key, value) => (['text', 'label'].includes(key) ? text : key === 'notes' ? [text] : value);
  return JSON.parse(JSON.stringify(answer), spoil);
}

for (const [theme, width] of [
  ['light', 640],
  ['dark', 1280],
  ['high-contrast', 400],
]) {
  panelTest(
    `every answer fits, passes axe and stays text: ${theme}, ${width} px`,
    { theme, width, height: 1000 },
    async ({ page, show, send, button }) => {
      await page.evaluate(axe.source);
      const large = attribution({ head: '2.1', sublayers: true }, { blocks: 36, count: 32 });
      const views = [
        [focusOn('parts', BIG), large, () => button('Sub-layer lens').click()],
        [focusOn('words', 14, 17), sources()],
        [focusOn('forks'), forks(), () => part(page, 'points').getByRole('button').first().click()],
        [focusOn('change', BIG), patching()],
      ];
      for (const [state, answer, unfold] of views) {
        await show(edited, state);
        await send(answering(hostile(answer)));
        await unfold?.();
        assert.deepEqual(await faultsOf(page), [], state.focus.causes);
        const shown = await page.locator('main').innerText();
        assert.ok(shown.includes(HOSTILE[1]) && !shown.includes('\u202e'), state.focus.causes);
        assert.equal(await page.locator('#root :is(img, script, a)').count(), 0);
      }
    },
  );
}
