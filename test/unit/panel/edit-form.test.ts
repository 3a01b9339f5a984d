import assert from 'node:assert/strict';
import { test } from 'node:test';
import { editsOfBranches } from '../../../src/panel/edit-form';

const EMPTY = {
  kind: 'ablate',
  sites: '',
  replacement: 'zero',
  meanOver: '',
  block: 6,
  positive: '',
  negative: '',
  strengths: '1',
  hasControl: false,
  positions: '',
};
const steering = { kind: 'steer', positive: 'Love', negative: 'Hate' };
const editsOf = (fields, inForce = []) => editsOfBranches({ ...EMPTY, ...fields }, 12, inForce);

test('several parts are ablated in one branch, with the texts and positions that were typed', () => {
  const shared = { kind: 'ablate', meanOver: ['One', ' two'], positions: { start: 10 } };
  assert.deepEqual(
    editsOf({ sites: '9.6, mlp.9', replacement: 'mean', meanOver: 'One\n\n two\n', positions: '10:' }),
    [['9.6', 'mlp.9'].map((site) => ({ ...shared, site }))],
  );
});

test('an edit in force is not made twice, and neither is a strength', () => {
  const inForce = [{ kind: 'ablate', site: '9.6' }];
  assert.deepEqual(editsOf({ sites: '9.6' }, inForce), [inForce]);
  assert.equal(editsOf({ ...steering, strengths: '2 2.0 -2' }).length, 2);
});

test('a form that cannot run says why', () => {
  const refused = (fields, message) => assert.throws(() => editsOf(fields), { name: 'InputError', message });
  refused({ sites: 'head' }, /names no part/);
  refused({ sites: 'mlp.12' }, /no block 12\. Choose one from 0 to 11/);
  refused({ sites: '9.6', positions: '5:2' }, /^"5:2" names no positions/);
  refused({ sites: '9.6', replacement: 'mean' }, /texts to take the mean over/);
  refused({ ...steering, negative: '\n' }, /texts to steer away from/);
  refused({ ...steering, strengths: '1, lots' }, /"lots" is not a number/);
  refused({ ...steering, strengths: [...Array(17).keys()].join(), hasControl: true }, /34 branches/);
});
