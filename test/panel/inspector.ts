import assert from 'node:assert/strict';
import { branchedTrace, idOf } from '../support/traces';
import { panelTest } from './browser';
import { stateWith } from './host';

const trace = branchedTrace();

const selected = { focus: { span: { start: 4, end: 5 } } };

panelTest(
  'pinned tokens are measured on request, and a stale answer is dropped',
  { trace, state: selected },
  async ({ page, field, button, posted, send, show }) => {
    await field('Token to pin').fill(' dog');
    await page.keyboard.press('Enter');
    await button('Measure').click();
    const { request, position, pins } = (await posted('inspect')).find(({ load }) => load);
    assert.deepEqual([position, pins], [4, [' dog']]);
    const tokens = [' on', ' dog'].map((text) => ({
      id: idOf(text),
      logprob: [-9, -5, -2, -1],
      rank: [900, 40, 3, 1],
    }));
    const result = {
      position,
      divergence: [3, 2, 1, 0],
      coverage: [0.1, 0.3, 0.6, 0.8],
      tokens,
      vocabulary: {},
    };
    const ranks = page.getByRole('heading', { name: 'Rank by layer' });
    await send({ type: 'inspection', request, result });
    assert.equal(await ranks.count(), 1);
    await show(trace, selected);
    assert.equal(await ranks.count(), 0);
  },
);

/** The trace, with these fields on the selected token. */
function withToken(change, strategy = 'top-k:2') {
  const changed = branchedTrace();
  const [run] = changed.runs;
  run.strategy = strategy;
  Object.assign(run.tokens[4], change(run.tokens[4]));
  return changed;
}

const candidates = (page) => page.getByRole('group', { name: 'Candidates by stage' });
const lastCells = (page) => candidates(page).locator('tbody td:last-child').allTextContents();

panelTest(
  'the candidates that one stage cut share a line',
  { trace, state: selected },
  async ({ page, button }) => {
    const cut = trace.runs[0].tokens[4].top.ids.slice(2).map((id) => trace.vocabulary[id].replace(' ', '␣'));
    assert.deepEqual(await lastCells(page), ['0.731↑', '0.269↑', `top-k:2 cut ${cut.join(' ')}`]);
    await button('Show every candidate').click();
    assert.deepEqual(await lastCells(page), ['0.731↑', '0.269↑', 'cut', 'cut', 'cut']);
  },
);

panelTest(
  'greedy takes one line, and a table only if the order changed before it',
  {},
  async ({ page, show }) => {
    const decided =
      (...stages) =>
      ({ decision }) => ({ decision: { ...decision, kept: 1, probability: 1, values: {}, stages } });
    const why = page.locator('section', { hasText: 'Why this token' });
    await show(withToken(decided({ stage: 'greedy', kept: 1, probabilities: [1, 0, 0, 0, 0] })), selected);
    await why.getByText("greedy took the model's top token.").waitFor();
    assert.equal(await why.textContent(), "Why this tokengreedy took the model's top token.");

    const penalised = withToken(
      decided(
        { stage: 'dry', kept: 99, probabilities: [0.1, 0.4, 0.1, 0.1, 0.1] },
        { stage: 'greedy', kept: 1, probabilities: [0, 1, 0, 0, 0] },
      ),
    );
    const token = penalised.runs[0].tokens[4];
    token.id = token.decision.candidates[1];
    await show(penalised, selected);
    await why.getByText("dry put it ahead of the model's top token, “␣on”, and greedy took it.").waitFor();
    assert.match((await lastCells(page)).join('|'), /^cut\|1\.000↑\|greedy cut [^|]+$/);
  },
);

panelTest("the layers' table fills the valley's sign only for a substitution", {}, async ({ page, show }) => {
  for (const [substitution, sign] of [
    [null, '▽ 3'],
    [{ valley: 1, final: 2 }, '▼ 3'],
  ]) {
    await show(
      withToken(() => ({ valley: 3, substitution })),
      selected,
    );
    await page.getByRole('rowheader', { name: sign }).waitFor();
  }
});

const loaded = { ...selected, loadedModel: { ...trace.model, device: 'webgpu' } };

/** Waits for the view to ask about these pins, and answers. */
async function answer({ page, send }, pins, result) {
  const asked = await page.waitForFunction(
    (json) => posted.findLast(({ type, pins }) => type === 'inspect' && JSON.stringify(pins) === json),
    JSON.stringify(pins),
  );
  const { request, load } = await asked.jsonValue();
  assert.equal(load, false);
  await send({ type: 'inspection', request, result });
}

function inspectionOf(...texts) {
  const tokens = texts.map((text) => ({ id: idOf(text), logprob: [-9, -5, -2, -1], rank: [900, 40, 3, 1] }));
  const vocabulary = Object.fromEntries(texts.map((text) => [idOf(text), text]));
  return { position: 4, divergence: [3, 2, 1, 0], coverage: [0.1, 0.3, 0.6, 0.8], tokens, vocabulary };
}

panelTest(
  'a bad pin has its own message, and the good curves stay',
  { trace, state: loaded },
  async (panel) => {
    const { page, field, button } = panel;
    const pin = async (text) => {
      await field('Token to pin').fill(text);
      await page.keyboard.press('Enter');
      await button(`Unpin ${text.replace(' ', '␣')}`).waitFor();
    };
    const curves = () => page.getByRole('img', { name: '“␣dog”' }).count();
    await pin(' dog');
    await answer(panel, [' dog'], inspectionOf(' on', ' dog'));
    assert.equal(await curves(), 2);

    await pin('two words');
    assert.equal(await curves(), 2, 'while the answer is on its way');
    const refused = [{ pin: 'two words', reason: '"two words" is not one token.' }];
    await answer(panel, [' dog', 'two words'], { ...inspectionOf(' on', ' dog'), refused });
    assert.match(await page.getByRole('alert').textContent(), /^"two words" is not one token\./);
    assert.equal(await curves(), 2);

    await button('Remove this pin').click();
    await page.getByRole('alert').waitFor({ state: 'hidden' });
    assert.deepEqual([await curves(), await button('Unpin two␣words').count()], [2, 0]);
    await button('Unpin ␣dog').click();
    assert.equal(await curves(), 0);
  },
);

panelTest(
  'only a model that is not loaded is offered for loading',
  { trace, state: selected },
  async (panel) => {
    const { page, send } = panel;
    const progress = page.locator('[data-part=measuring]');
    const says = async (state, text) => {
      await send({ type: 'state', state: stateWith(state) });
      assert.match(await progress.textContent(), text);
    };
    await says(selected, /^Measure.*need the model, which this loads/);
    await says(
      { ...selected, loadedModel: { ...trace.model, precision: 'int8' } },
      /need model at fp32.*in place of model at int8/,
    );
    await says({ ...loaded, activity: 'Generating' }, /^Ranks.*wait until the running job ends\.$/);
    await says(loaded, /^Measuring…$/);
    await answer(panel, [], { error: 'The engine ended.' });
    await page.getByText('The engine ended.').waitFor();
    assert.equal(await progress.textContent(), 'Measure');

    // The fault is tried again once another revision is loaded, with no click.
    await send({
      type: 'state',
      state: stateWith({ ...loaded, loadedModel: { ...trace.model, revision: 'new' } }),
    });
    await progress.getByText('Measuring…').waitFor();
    await answer(panel, [], inspectionOf(' on'));
    await page.getByRole('heading', { name: 'Rank by layer' }).waitFor();
    assert.equal(await progress.count(), 0);
  },
);
