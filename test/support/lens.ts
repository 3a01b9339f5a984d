// Holds a model's lens against the numbers that test/reference recorded from Transformers.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { prefixesOf } from '../../src/decoding/prefix';

export const FIXTURES = join(__dirname, '..', 'fixtures');
export const FAMILIES = readdirSync(join(FIXTURES, 'families'));

export const familyFolder = (family: string) => join(FIXTURES, 'families', family);
export const readFixture = (...path: string[]) => JSON.parse(readFileSync(join(FIXTURES, ...path), 'utf8'));
export const everyLayer = (model) =>
  Array.from({ length: model.layers }, (_, index) => ({ layer: index + 1 }));

const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
const cosine = (a, b) => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));

function measure({ states, lensOutputs }, next) {
  const steps = states.slice(1).map((state, at) => state.map((value, index) => value - states[at][index]));
  return {
    entropy: lensOutputs.map((lensOutput) => lensOutput.entropy),
    logprob: lensOutputs.map((lensOutput) => lensOutput.logitOf(next) - lensOutput.logSumExp),
    normRatio: steps.map((step, at) => Math.sqrt(dot(step, step) / dot(states[at], states[at]))),
    cosine: states.slice(1).map((state, at) => cosine(state, states[at])),
  };
}

const TOLERANCE = {
  entropy: (_, nats) => nats,
  logprob: (_, nats) => nats,
  normRatio: (expected) => 1e-3 * Math.abs(expected),
  cosine: (expected) => 1e-3 * Math.abs(expected),
};

/** `layers` are the numbers of the token after `position`. */
export function assertLayers(layers, text, position: number, nats = 2e-3) {
  for (const name of Object.keys(TOLERANCE)) {
    const values = layers[name];
    assert.equal(values.length, text[name][position].length);
    text[name][position].forEach((expected, at) => {
      const where = `${name} at position ${position}, layer ${at + 1}: ${values[at]}, not ${expected}`;
      assert.ok(Math.abs(values[at] - expected) <= TOLERANCE[name](expected, nats), where);
    });
  }
}

/** `routing` is that of the token at `position` itself. A dense model has none. */
export function assertRouting(routing, text, position: number) {
  const expected = text.routing?.[position];
  const chosen = (blocks) => blocks?.map((block) => block && [...block.experts]);
  assert.deepEqual(chosen(routing), chosen(expected), `the experts at position ${position}`);
  expected?.forEach((block, at) =>
    block?.weights.forEach((weight, rank) => {
      const found = routing[at].weights[rank];
      const where = `weight ${rank} at position ${position}, block ${at}: ${found}, not ${weight}`;
      assert.ok(Math.abs(found - weight) <= 1e-3, where);
    }),
  );
}

/** `together` puts the whole text through shared passes; otherwise each token reads the rest from the cache. */
export async function assertText(model, text, together: boolean) {
  const lensRequests = everyLayer(model);
  const check = async (prefix) => {
    const prediction = await model.predict({ prefix, lensRequests });
    assertRouting(prediction.routing, text, prefix.position);
    assertLayers(measure(prediction, text.ids[prefix.position + 1]), text, prefix.position);
  };
  const prefixes = prefixesOf(text.ids.slice(0, -1));
  if (together) await Promise.all(prefixes.map(check));
  else for (const prefix of prefixes) await check(prefix);
}
