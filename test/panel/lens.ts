import assert from 'node:assert/strict';
import { allMeasured, branchedTrace, idOf, longTrace, runOf, traceOf, words } from '../support/traces';
import { panelTest } from './browser';
import { stateWith } from './host';

const trace = branchedTrace();
const [first] = trace.runs;

panelTest(
  'tokens show as they arrive, and Stop works meanwhile',
  {},
  async ({ page, send, button, posted }) => {
    assert.equal((await posted('ready')).length, 1);
    await button('Continue my text').click();
    const state = stateWith({ running: ['r1'], activity: 'Generating', tokensPerSecond: 41 });
    const started = {
      type: 'run',
      run: { ...first, tokens: first.tokens.slice(0, 3) },
      vocabulary: trace.vocabulary,
    };
    await send(
      { type: 'state', state },
      { type: 'events', events: [{ type: 'model', model: trace.model }, started] },
    );
    for (const [index, text] of [
      [3, 'The cat sat down'],
      [4, 'The cat sat down on'],
    ]) {
      await send({
        type: 'events',
        events: [{ type: 'tokens', run: 'r1', index, tokens: [first.tokens[index]], vocabulary: {} }],
      });
      assert.equal(await page.locator('.token-text').textContent(), text);
    }
    assert.equal(await page.locator('[data-part=speed]').textContent(), '41.0 tok/s');
    await button('Stop').click();
    assert.deepEqual(
      (await posted('command')).map(({ command }) => command),
      ['generate', 'stop'],
    );
  },
);

panelTest(
  'each token shows its own step, from the text and from the heat map',
  { trace },
  async ({ page, token, button, last }) => {
    const figure = (name) => page.locator(`.inspector [data-figure=${name}]`).textContent();
    for (const position of [3, 4, 5]) {
      await token(position).click();
      await page.locator(`[data-details="${position}"]`).waitFor();
      const { logprob, entropy, decision } = first.tokens[position];
      assert.deepEqual(await Promise.all(['probability', 'entropy', 'strategyProbability'].map(figure)), [
        Math.exp(logprob).toFixed(3),
        `${entropy.toFixed(2)} nats`,
        `${(100 * decision.probability).toFixed(1)}%`,
      ]);
    }

    // The middle of the eighth column, past the axis.
    await page
      .locator('.strip canvas')
      .first()
      .click({ position: { x: 46 + 7.5 * 56, y: 30 } });
    await page.locator('[data-details="7"]').waitFor();
    const other = first.tokens[7].top.ids[1];
    await button(`Force ${trace.vocabulary[other].replace(' ', '␣')}`).click();
    const branches = [{ strategy: 'top-k:2', force: other }];
    assert.deepEqual(await last('redecode'), {
      type: 'redecode',
      run: 'r1',
      span: { start: 7, end: 8 },
      mode: 'continue',
      branches,
    });
  },
);

panelTest('a span is selected and re-decoded by keyboard alone', { trace }, async ({ page, last }) => {
  await page.getByRole('listbox', { name: 'Tokens' }).focus();
  for (const key of ['End', 'ArrowLeft', 'Shift+ArrowLeft', 'Shift+ArrowLeft', 'Enter', 'ControlOrMeta+a'])
    await page.keyboard.press(key);
  await page.keyboard.type('top-k:3\n');
  const branches = [{ strategy: 'top-k:3', seed: 0 }];
  assert.deepEqual(await last('redecode'), {
    type: 'redecode',
    run: 'r1',
    span: { start: 7, end: 10 },
    mode: 'replace',
    branches,
  });
  assert.deepEqual((await last('focus')).focus.span, { start: 7, end: 10 });
});

panelTest(
  'a dragged span goes to several strategies, a sweep, or samples',
  { trace },
  async ({ page, token, button, field, choose, last }) => {
    const redecode = async () => {
      await page.getByRole('button', { name: /^Re-decode/ }).click();
      return last('redecode');
    };
    await token(3).dragTo(token(0));
    await button('Add a strategy').click();
    await choose('Mode', 'Write on');
    const { span, mode, branches } = await redecode();
    assert.deepEqual([span, mode], [{ start: 1, end: 4 }, 'continue']);
    assert.deepEqual(
      branches.map(({ strategy }) => strategy),
      ['top-p:0.9', 'confident'],
    );

    await button('Remove strategy 2').click();
    await choose('Variation', 'Sweep');
    await field('Values to try').fill('0.5, 7');
    await page.getByRole('alert').getByText('from 0 to 1').waitFor();
    await field('Values to try').fill('0.5, 0.7');
    assert.deepEqual(
      (await redecode()).branches.map(({ strategy }) => strategy),
      ['top-p:0.5', 'top-p:0.7'],
    );

    await choose('Variation', 'Samples');
    await field('Number of samples').fill('2');
    await field('Branch seed').fill('9');
    assert.deepEqual(
      (await redecode()).branches,
      [0, 1].map((sample) => ({ strategy: 'top-p:0.9', sample, seed: 9 })),
    );
  },
);

const odd = [
  ...words('Q', 'prompt'),
  ...words('<think> hm</think>', 'generated', { thinking: true }),
  { id: idOf('<0xF0>'), text: '', origin: 'generated' },
  ...words('😊\n!'),
];

panelTest(
  'thinking, a split character and a line end show as such',
  { trace: traceOf([runOf('r1', allMeasured(odd))]) },
  async ({ page }) => {
    assert.deepEqual(await page.locator('.line').allTextContents(), [
      'Q',
      'Thinking',
      '<think> hm</think>',
      '·😊↵',
      '!',
    ]);
    assert.equal(await page.locator('.line.thinking').count(), 2);
    assert.match(await page.locator('.textless').getAttribute('title'), /^<0xF0>/);
  },
);

panelTest(
  'a long text draws only what is in sight, and follows the selection',
  { trace: longTrace(2000, 2) },
  async ({ page, token, send }) => {
    assert.ok((await page.locator('.token[data-position]').count()) < 400);
    await send({ type: 'state', state: stateWith({ focus: { span: { start: 1500, end: 1501 } } }) });
    const [box, found] = [await page.locator('.token-text').boundingBox(), await token(1500).boundingBox()];
    assert.ok(found.y >= box.y && found.y + found.height <= box.y + box.height);
    const [left, width] = await page
      .locator('.strip')
      .evaluate((strip) => [strip.scrollLeft, strip.clientWidth]);
    assert.ok(left <= 1500 * 56 && 1501 * 56 <= left + width);
  },
);

panelTest(
  "a token forced in a branch's inherited text goes on with the strategy that wrote it",
  { trace, state: { focus: { run: 'r3', span: { start: 3, end: 4 } } } },
  async ({ page, last }) => {
    await page.locator('[data-force]').first().click();
    const { run, branches } = await last('redecode');
    assert.deepEqual([run, branches], ['r3', [{ strategy: 'top-k:2', force: first.tokens[3].top.ids[1] }]]);
  },
);

const stopped = (stop) => ({
  ...trace,
  runs: [{ ...first, stop, finish: 'stop-string', stopString: stop[0] }],
});
const withSpan = { focus: { span: { start: 3, end: 4 } } };

panelTest(
  "a run says which stop string ended it, and its branches start from the run's stop strings",
  { trace: stopped(['\n', 'Q:']), state: withSpan },
  async ({ page, button, last, show }) => {
    assert.match(await page.locator('[data-part=progress]').textContent(), /ended at the stop string ↵$/);
    await button('Remove the branch stop string ↵').click();
    await button('Re-decode').click();
    assert.deepEqual((await last('redecode')).stop, ['Q:']);

    await show(stopped(['END']), withSpan);
    await button('Remove the branch stop string END').waitFor();
    await button('Re-decode').click();
    assert.equal((await last('redecode')).stop, undefined);
  },
);
