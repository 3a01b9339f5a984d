import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { STAGES } from '../../../src/decoding/catalogue';
import { PRESETS } from '../../../src/decoding/presets';
import { parseSpec, printSpec } from '../../../src/decoding/spec';
import { faultOf } from '../../../src/panel/plan';

const READ = {
  ' temperature : value=0.70 + top-k:k=20, eos=true ': 'temperature:0.7+top-k:20,eos=true',
  'confident:window=10+top-k:20+sample': 'confident:10+top-k:20+sample',
  'top-k:1e+2+global:200': 'top-k:100+global:200',
  'bias:"a+b,c=\\"d\\"",ban=true': 'bias:"a+b,c=\\"d\\"",ban=true',
  'guard:variant="released"': 'guard:variant=released',
  'contrastive-decoding:amateur=distilbert/distilgpt2': 'contrastive-decoding:"distilbert/distilgpt2"',
  'no-repeat:4+beam:4+greedy-answer': 'no-repeat:4+beam:4+greedy-answer',
};

const REFUSED = {
  '': /Expected a stage's name/,
  'top-k+': /Expected a stage's name at character 7/,
  top_p: /Did you mean top-p\?/,
  'top-x:5': /no strategy stage "top-x". The stages are/,
  'top-k:5, top-p:1.5': /joined with "\+"\. Also, top-p: p must be a number from 0 to 1/,
  'greedy, top-k:5': /joined with "\+"\. Also, top-k cannot follow greedy/,
  'top_k=5, do_sample=True': /Also, there is no strategy stage "do_sample"/,
  'temperature:0,7': /^Only the first value/,
  'top-p:1.5': /p must be a number from 0 to 1, not "1.5"/,
  'top-k:2.5': /must be a whole number/,
  'top-k:5,true': /Only the first value/,
  'top-k:5,k=6': /given k twice/,
  'top-k:n=5': /Its keys are: k, eos/,
  'greedy:1': /has no parameters/,
  bias: /needs text/,
  'greedy+top-k': /picks the token: put it earlier/,
  'greedy+sample': /both pick the token/,
  'top-k+confident': /put it first/,
  'led+dola': /both choose the layer/,
  'beam+top-k': /searches over the stages before it/,
  'sample+beam': /both pick the token/,
  'guard+best-of': /same text every time/,
  global: /there are none/,
  'greedy-answer+top-k': /must come last/,
};

const BOTH = 'temperature:0.7+top-p:0.9';
const CORRECTED = {
  'temperature=0.7, top_p=0.9': BOTH,
  'temperature = 0.7 + topP = 0.9': BOTH,
  '--temp 0.7 --top-p 0.9': BOTH,
  '{"temperature": 0.7, "top_p": 0.9}': BOTH,
  'temperature(0.7) and top-p(0.9)': BOTH,
  'temprature:0.7+top-p:0.9': BOTH,
  'top_p=0.9': 'top-p:0.9',
  'num_beams=4': 'beam:4',
  'top-k:20, eos:true': 'top-k:20,eos=true',
  'mirostat tau=5 eta=0.1': 'mirostat:5,eta=0.1',
  'led:8,temperature=0.5, temperature:0.7': 'led:8,temperature=0.5+temperature:0.7',
  'bias:"a, b; top-k",value=-2; top-k:5': 'bias:"a, b; top-k",value=-2+top-k:5',
  'bias:sample, sample': 'bias:"sample"+sample',
  'bias:and and greedy': 'bias:"and"+greedy',
};

test('a spec in another spelling is refused, with the spec that was meant', () => {
  assert.throws(() => parseSpec('temperature:0.7, top-p:0.9', STAGES), {
    name: 'InputError',
    message: `The stages of a strategy are joined with "+". Did you mean ${BOTH}?`,
  });
  for (const [spec, meant] of Object.entries(CORRECTED)) assert.equal(suggestionFor(spec), meant, spec);
});

test('any other join between stages is corrected', () => {
  const link = fc.constantFrom('top-k:20,eos=true', 'temperature:0.7', 'dry', 'min-p:0.1', 'bias:"a|b"');
  const last = fc.constantFrom(
    ...PRESETS.map(({ spec }) => spec).filter((spec) => !/^(confident|led|dola)/.test(spec)),
  );
  const join = fc.constantFrom(
    ',',
    ', ',
    ' ',
    '\n',
    ';',
    '; ',
    '|',
    ' | ',
    '->',
    ' -> ',
    '&',
    ' && ',
    ' → ',
    ' > ',
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(link, join), { minLength: 1, maxLength: 3 }), last, (links, end) => {
      const meant = [...links.map(([stage]) => stage), end].join('+');
      assert.equal(suggestionFor(links.flat().join('') + end), printSpec(parseSpec(meant, STAGES)));
    }),
    { seed: 3, numRuns: 500 },
  );
});

function suggestionFor(spec: string): string | undefined {
  return /Did you mean (.*)\?$/.exec(faultOf(spec, STAGES) ?? '')?.[1];
}

test('specs are read, and printed in their shortest form', () => {
  for (const [spec, printed] of Object.entries(READ))
    assert.equal(printSpec(parseSpec(spec, STAGES)), printed);
});

test('a wrong or meaningless spec is refused with the reason', () => {
  for (const [spec, message] of Object.entries(REFUSED)) {
    assert.throws(() => parseSpec(spec, STAGES), { name: 'InputError', message }, spec);
  }
});

test('any text either parses or is refused in one line', () => {
  const part = fc.oneof(
    fc.constantFrom('top-k', 'bias', 'eos', 'constructor', '__proto__', ...':+,="\\\n1; '),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(part, { maxLength: 8 }), (parts) => {
      try {
        parseSpec(parts.join(''), STAGES);
      } catch (error) {
        assert.equal(error.name, 'InputError');
        assert.doesNotMatch(error.message, /\n/);
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
});
