import assert from 'node:assert/strict';
import { allMeasured, longTrace, runOf, traceOf, words } from '../support/traces';
import { panelTest } from './browser';
import { stateWith } from './host';

const WRITING = { running: ['r1'], measuring: ['r1'], activity: 'Generating' };

function withoutLayers({ layers, valley, commit, perturbed, substitution, ...token }) {
  void [layers, valley, commit, perturbed, substitution];
  return token;
}

const tokensAt = (index: number, tokens, run = 'r1') => ({
  type: 'events',
  events: [{ type: 'tokens', run, index, tokens, vocabulary: {} }],
});

/** Counts every read of a token's field, every call that paints on a canvas, and every change of the page. */
const COUNTING = `
  window.counts = { reads: 0, paints: 0, changes: 0 };
  window.counted = (token) => new Proxy(token, { get: (target, key) => (counts.reads++, target[key]) });
  for (const name of ['fillRect', 'fillText']) {
    const paint = CanvasRenderingContext2D.prototype[name];
    CanvasRenderingContext2D.prototype[name] = function (...given) {
      counts.paints++;
      paint.apply(this, given);
    };
  }
  new MutationObserver((changes) => (counts.changes += changes.length)).observe(document.body, {
    subtree: true, childList: true, attributes: true, characterData: true,
  });`;

panelTest('the work for a token does not grow with the text', {}, async ({ page }) => {
  await page.evaluate(COUNTING);
  const ADDED = 12;
  async function workAfter(length: number, colouring: string) {
    const trace = longTrace(length + ADDED, 2);
    const state = stateWith({ ...WRITING, colouring });
    const bare = trace.runs[0].tokens.slice(length).map(withoutLayers);
    return page.evaluate(`(async () => {
      const [trace, bare] = ${JSON.stringify([trace, bare])};
      const measured = trace.runs[0].tokens.splice(${length});
      trace.runs[0].tokens = trace.runs[0].tokens.map(counted);
      await send({ type: 'snapshot', trace, state: ${JSON.stringify(state)} });
      for (const name of ['.token-text', '.strip']) document.querySelector(name).scrollTo(1e6, 1e6);
      await send();
      Object.assign(counts, { reads: 0, paints: 0, changes: 0 });
      for (const tokens of [bare, measured]) {
        for (let at = 0; at < ${ADDED}; at += 3) {
          const some = tokens.slice(at, at + 3).map(counted);
          await send({ type: 'events', events: [{ type: 'tokens', run: 'r1', index: ${length} + at, tokens: some, vocabulary: {} }] });
        }
      }
      return { ...counts };
    })()`);
  }
  for (const colouring of ['entropy', 'repetition']) {
    const [short, long] = [await workAfter(250, colouring), await workAfter(2500, colouring)];
    for (const name of Object.keys(short)) {
      // The two show other words, so their lines hold more or fewer tokens.
      assert.ok(
        short[name] > 0 && long[name] < 1.3 * short[name],
        `${name}: ${short[name]}, then ${long[name]}`,
      );
    }
  }
});

panelTest(
  'the heat map paints only changed columns, and ends as if painted whole',
  {},
  async ({ page, show, send, button }) => {
    await page.evaluate(COUNTING);
    const trace = longTrace(140, 6);
    const { tokens } = trace.runs[0];
    for (const token of tokens) delete token.decision;
    const having = (tokens) => ({ ...trace, runs: [{ ...trace.runs[0], tokens }] });
    const paintsOf = async (work) => {
      await page.evaluate('counts.paints = 0');
      await work();
      return page.evaluate('counts.paints');
    };
    const scrollTo = (left) => page.evaluate(`document.querySelector('.strip').scrollLeft = ${left}; send()`);
    const picture = () => page.locator('.strip canvas').evaluate((canvas) => canvas.toDataURL());

    for (const left of [6333, 1417]) {
      await show(having(tokens.slice(0, 126).map(withoutLayers)), WRITING);
      await scrollTo(left - 130);
      await send(tokensAt(126, tokens.slice(126).map(withoutLayers)));
      await send(tokensAt(121, tokens.slice(121)));
      await scrollTo(left + 45);
      await send(tokensAt(0, tokens.slice(0, 118)));
      await scrollTo(left);
      const one = await paintsOf(() => send(tokensAt(119, [tokens[119]])));
      assert.equal(await paintsOf(() => send(tokensAt(3, [{ ...tokens[3] }]))), 0);
      const grown = await picture();

      await show(
        having(tokens.map((token, at) => (at === 118 || at === 120 ? withoutLayers(token) : token))),
        WRITING,
      );
      await scrollTo(0);
      const all = await paintsOf(() => scrollTo(left));
      assert.ok(grown === (await picture()), 'The two pictures differ.');
      assert.ok(one > 0 && one < all / 2, `${one} of ${all}`);
      await button('Zoom out').click();
    }
  },
);

panelTest('an update is answered once it has been drawn', {}, async ({ page, send }) => {
  const messages = [{ type: 'snapshot', trace: longTrace(20, 2), state: stateWith() }];
  await page.evaluate(`posted.push = (message) => {
    if (message.type === 'drawn') window.answer = [message.update, document.querySelector('.token-text')?.dataset.count];
  }; 0`);
  await send({ type: 'update', update: 7, json: JSON.stringify(messages) });
  assert.deepEqual(await (await page.waitForFunction('window.answer')).jsonValue(), [7, '20']);
});

panelTest(
  "the heat map stays at the reply's start while the layers are behind",
  {},
  async ({ page, show, send }) => {
    const trace = longTrace(90, 2);
    const written = trace.runs[0].tokens.splice(16);
    const firstColumn = () => page.locator('.strip').evaluate((strip) => strip.scrollLeft / 56);
    for (const [tokens, follows] of [
      [written.map(withoutLayers), false],
      [written, true],
    ]) {
      await show(trace, WRITING);
      await send(tokensAt(16, tokens.slice(0, 4)));
      await send(tokensAt(20, tokens.slice(4)));
      assert.ok(follows ? (await firstColumn()) > 70 : (await firstColumn()) === 16);
    }
  },
);

const [first, ...later] = allMeasured([...words('A', 'prompt'), ...words(' b c d e')]);
const halfMeasured = traceOf([
  runOf('r1', [first, ...later.slice(0, 2), ...later.slice(2).map(withoutLayers)]),
  runOf('r2', allMeasured(words(' f g'), 4).map(withoutLayers), { parent: 'r1', start: 4, mode: 'continue' }),
]);

panelTest(
  'layers that are on their way are told from those that are not, which can be measured',
  { trace: halfMeasured, state: { colouring: 'valley', measuring: ['r1'], focus: { run: 'r2' } } },
  async ({ page, token, tab, button, last, send }) => {
    assert.deepEqual(await page.locator('.sheet .unmeasured').allTextContents(), [' d', ' f', ' g']);
    await page.waitForFunction("posted.some(({ type }) => type === 'inView')");
    assert.deepEqual((await last('inView')).tokens, [{ run: 'r2', visible: { start: 0, end: 6 } }]);
    // The branch has its first four tokens from r1.
    await token(3).click();
    await page.getByText('Its layers are still to come.').waitFor();
    await token(4).click();
    await page.getByText('Its layers have not been measured.').waitFor();
    await button('Stop measuring').click();
    assert.equal((await last('command')).command, 'stop');

    await tab('Compare').click();
    await page.getByText(/^r1: One token has no layers yet/).waitFor();
    await page.getByText(/^r2: 2 tokens have no layers,/).waitFor();
    await tab('Phases').click();
    await send({ type: 'state', state: stateWith({ focus: { tab: 'phases', run: 'r2' } }) });
    await page.getByText(/^3 tokens have no layers,/).waitFor();
    await button('Measure layers').click();
    assert.deepEqual(await last('measure'), { type: 'measure', run: 'r2' });
    assert.deepEqual((await last('inView')).tokens, []);
  },
);
