// The outputs in these tests are model-written.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { InputError } from '../../../src/common/errors';
import { evaluate } from '../../../src/evaluation/grading/math/algebra';
import { assertVerdicts, gradeOf } from '../../support/grading';

const r = String.raw;

test('a number is read however it is written', async () => {
  await assertVerdicts(true, [
    ['So it is 1,000.', '1000.0'],
    ['That costs $1000', 'She pays 4 × 250.\n#### 1,000'],
    ['That costs $1000', 'She pays 4 * 250 = 1000 for all of them.'],
    [r`\boxed{\$1{,}000} after 3 steps`, '1000'],
    ['$1{,}250$', '1250'],
    [r`\boxed{10,\!080}`, '10080'],
    [r`\boxed{\frac{1}{2}}`, '0.50'],
    [r`\boxed{\frac12}`, '0.5'],
    [r`\boxed{2\frac{1}{2}}`, '2.5'],
    ['It takes 2 1/2 hours', '2.5'],
    ['It takes 2½ hours', '5/2'],
    [r`It is $\frac{3}{4}$.`, '0.75'],
    [r`It is \(-\dfrac{3}{4}\).`, '-3/4'],
    ['It falls to −5.', '-5'],
    ['Pages 3-5', '5'],
    ['We lose -$20', '-20'],
    ['1, 2,3', '3'],
    ['About .5', 'The answer is 0.5.'],
    ['1e3', '1000'],
    ['It is 1.5 × 10^3 in all.', '1500'],
    ['It is 1.5 x 10^3 in all.', '1500'],
    ['So 12.', '1.2E+01'],
    ['So 12.', '１２'],
    ['There are seven continents.', '7'],
    ['The answer is twenty-one.', '21'],
    ['It earned $2.5 million.', '2500000'],
    ['It is 1 000.', '1000'],
    ['It is 5 and a half.', '5.5'],
    [r`\boxed{12^{\text{th}}}`, '12'],
    ['It is 25%.', '0.25'],
    ['It is 25 percent.', '25'],
    [r`\boxed{12.5}`, r`12.5\%`],
    [r`\boxed{0.333333}`, r`\frac13`],
    [r`\boxed{0.\overline{3}}`, '1/3'],
    ['The ratio is 6:8.', '3:4'],
    ['He pays $5 for one and $7 for the other, so $12 in all.', '12'],
    [r`\boxed{007}`, '7'],
  ]);
  await assertVerdicts(false, [
    ['It falls to -5.', '5'],
    ['12345678901234567891', '12345678901234567890'],
    [r`\boxed{2^{2006} - 1}`, '2^{2006}'],
    [r`\boxed{2}`, r`\frac{1}{2}`],
    ['It takes 2 1/2 hours', '3 1/2'],
    [r`\boxed{0.33}`, '1/3'],
    [r`\boxed{0.0000001}`, '0.0000002'],
    [r`\boxed{3.14}`, r`\pi`],
    [r`The final answer is 16\pi.`, '16'],
    ['It is 2 billion.', '2 million'],
    ['The answer is 5x.', '5'],
    ['Water is H2O', '2'],
    ['No one knows.', '1'],
    [r`\boxed{\frac{1}{0}}`, r`\frac{2}{0}`],
    ['', '0'],
  ]);
});

test('a unit may be left out, but not changed', async () => {
  await assertVerdicts(true, [
    [r`\boxed{18 \text{ dollars}}`, '18'],
    [r`\boxed{90^\circ}`, '90'],
    ['The angle is 90°.', r`90^{\circ}`],
    ['The angle is 90 degrees.', r`90^\circ`],
    ['24 cm^2', '24'],
    ['The area is 24 m².', '24'],
    ['The area is 24m^2.', '24'],
    [r`\boxed{24}`, r`24\text{ cm}^2`],
    ['It is 5 kilometres.', '5 km'],
    ['It is 5.', '5 m'],
    ['She has 18.', '18 eggs'],
    [r`\boxed{60 \, \text{km/h}}`, '60'],
    [r`\boxed{52}`, '52_8'],
    [r`\boxed{4:30 \text{ PM}}`, r`\text{4:30 p.m.}`],
    ['He came 3rd.', '3'],
  ]);
  await assertVerdicts(false, [
    ['It is 5 km.', '5 m'],
    [r`\boxed{52_9}`, '52_8'],
    [r`\boxed{2:15}`, '4:30'],
    ['We meet at 4:30 a.m.', '4:30 p.m.'],
  ]);
});

test('formulas, tuples, intervals, lists and equations compare by value', async () => {
  await assertVerdicts(true, [
    [r`\boxed{x + 2}`, 'x + 2'],
    [r`\boxed{x^{2}}`, r`So \boxed{x^{2}}.`],
    [r`\boxed{(x+1)^2}`, 'x^2+2x+1'],
    ['It simplifies to 2 + x.', 'x + 2'],
    [r`\boxed{a(b+c)}`, 'ab+ac'],
    [r`\boxed{\frac{1}{\sqrt2}}`, r`\frac{\sqrt{2}}{2}`],
    ['The side is 2*sqrt(3).', r`\sqrt{12}`],
    ['The side is 2√3.', r`\sqrt{12}`],
    [r`\boxed{\sin^2 x + \cos^2 x}`, '1'],
    [r`\boxed{(1+i)^2}`, '2i'],
    [r`\boxed{\sqrt{-1}}`, 'i'],
    [r`\boxed{2^10}`, '1024'],
    [r`\boxed{(3, 4)}`, '(3,4)'],
    [r`\boxed{\left( 3, \frac{\pi}{2} \right)}`, r`(3,\pi/2)`],
    ['The point is (2,100).', '(2, 100)'],
    [r`\boxed{[0, \infty)}`, r`x \ge 0`],
    [r`\boxed{2 < x \le 5}`, '(2, 5]'],
    [r`\boxed{(2,3) \cup (-\infty, 0)}`, r`(-\infty,0)\cup(2,3)`],
    [r`\boxed{x \in [-2, 7]}`, '[-2,7]'],
    [r`\boxed{5, 3}`, '3, 5'],
    [r`So $x = \boxed{3}$ or $x = \boxed{5}$.`, '5, 3'],
    ['The roots are 3 and -5.', '-5, 3'],
    [r`\boxed{1 \pm \sqrt{2}}`, r`\{1-\sqrt2, 1+\sqrt2\}`],
    [r`\boxed{x = 5}`, '5'],
    [r`\boxed{5}`, 'x=5'],
    [r`\boxed{2x - y + 3 = 0}`, 'y = 2x + 3'],
    [r`\boxed{\begin{bmatrix} 0.5 & 0 \\ 0 & 1 \end{bmatrix}}`, r`\begin{pmatrix}1/2&0\\0&1\end{pmatrix}`],
    [
      r`The final answer is \begin{pmatrix} -6 \\ 9 \end{pmatrix}. I hope so.`,
      r`\begin{pmatrix}-6\\9\end{pmatrix}`,
    ],
  ]);
  await assertVerdicts(false, [
    [r`\boxed{y + 2}`, 'x + 2'],
    [r`\boxed{2}`, 'x + 2'],
    [r`\boxed{|x|}`, 'x'],
    [r`\boxed{abcd - 1}`, 'abcd + 1'],
    [r`\boxed{x^{100}}`, 'x^{100} + 1'],
    [r`\boxed{a - b}`, 'b - a'],
    [r`\boxed{(4, 3)}`, '(3,4)'],
    [r`\boxed{(2, 5)}`, '(2, 5]'],
    [r`\boxed{3}`, '3, 5'],
    [r`\boxed{3, 5}`, '3'],
    [r`\boxed{y = 5}`, 'x = 5'],
    [r`\boxed{0}`, '5x - 7y + 4 = 0'],
    [r`\boxed{x + y < 1}`, 'x + y > 1'],
    [r`\boxed{\sqrt{2}}`, r`\pm\sqrt{2}`],
    [r`\boxed{2 3}`, '23'],
  ]);
});

test('the answer is the one that the output states', async () => {
  await assertVerdicts(true, [
    ['#### 18 eggs\nQuestion 2', '18'],
    ['#### Final Answer\n14', '14'],
    ['#### Step 1: add 3\nThat gives 14.', '14'],
    ['#### 2. Add them\nThat gives 14.', '14'],
    ['The answer is 14, because 7 is half of it.', '14'],
    ['**Answer:** 14\n\nThat took 3 steps.', '14'],
    ['The answer is 2 * 7 = 14.', '14'],
    ['Answer: 16 eggs are laid each day, and she eats 2.\nSo she sells 14.', '14'],
    ['<answer>14</answer> of 20', '14'],
    ['{"answer": 14, "confidence": 0.9}', '14'],
    ['The answer is 12. Wait, the answer is 14.', '14'],
    [r`\boxed{14}. The answer is confirmed by step 2.`, '14'],
    ['She makes **$14** from 7 eggs.', '14'],
    ['It is 14, not 12.', '14'],
    ['They won 14 medals (3 of them gold).', '14'],
    [r`So $14$ is the value of $x$.`, '14'],
    ['The answer is:\n\\[\n\\frac{28}{2}\n\\]\nfor all 3 cases.', '14'],
    [r`$\boxed 14$`, '14'],
  ]);
  await assertVerdicts(false, [
    ['The answer is 14 or 15.', '14'],
    ['It is 13 or 14.', '14'],
    ['It is not 14.', '14'],
    ['We have to find $2 \\times 7$, which', '14'],
    ['The answer is less than 14.', '14'],
    ['The answer is not 14. It is 15.', '14'],
    ['14 is a step. The answer is 15.', '14'],
    ['<think>7+5=12</think>13', '12'],
    [r`<think>\boxed{12}</think>It is 13.`, '12'],
    ['<think>7+5=12', '12'],
  ]);
});

test('a grade says what was read, where, by which rule, and what is doubtful', async () => {
  const read = async (output, gold, options?) => {
    const { answer, rule, start, end, doubt } = (await gradeOf(output, gold, options)).reading;
    return [answer, rule, output.slice(start, end), doubt];
  };
  assert.deepEqual(await read(r`So \boxed{\dfrac{1}{2}}.`, '1'), [
    r`\frac{1}{2}`,
    'boxed',
    r`\dfrac{1}{2}`,
    undefined,
  ]);
  assert.deepEqual(await read('<think>3</think> It is 1,250.', '1'), [
    '1250',
    'last-number',
    '1,250',
    undefined,
  ]);
  assert.deepEqual(await read('The answer is 7. Ask 2 more.', '1'), ['7', 'statement', '7', undefined]);
  const [answer, , , doubt] = await read(r`<think>\boxed{12}</think>Add them. First 7 and`, '12');
  assert.deepEqual([answer, /cut off/.test(doubt)], ['12', true]);
  assert.equal((await gradeOf(' 4\n\nQ: What is 5 + 5?\nA: 10', '4')).holdsGold, true);
  assert.equal((await gradeOf('First 2 + 2 = 4.\nThen 4 + 6 = 10.\nSo 10.', '4')).holdsGold, false);
});

test('a format or a pattern overrides the guess', async () => {
  const answerOf = async (output, gold, options) => (await gradeOf(output, gold, options)).reading?.answer;
  assert.equal(await answerOf(r`\boxed{3}, or 4`, '4', { answerFormat: 'number' }), '4');
  assert.equal(
    (await gradeOf('18', 'She makes 18 a day.', { answerFormat: 'number' })).reading.correct,
    true,
  );
  assert.equal(await answerOf('It is 4', '4', { answerFormat: 'boxed' }), undefined);
  assert.equal(await answerOf('#### 4\n\\boxed{5}', '4', { answerFormat: 'hashes' }), '4');
  await assertVerdicts(
    true,
    [
      [' paris.', 'Paris'],
      ['4.0', '4'],
    ],
    { answerFormat: 'text' },
  );
  await assertVerdicts(
    false,
    [
      ['It is Paris.', 'Paris'],
      ['It is 4', '4'],
    ],
    { answerFormat: 'text' },
  );
  const { reading } = await gradeOf('A: 1\nA: 2,000\nin 3 steps', '2000', { answerPattern: '^A: (.*)$' });
  assert.deepEqual([reading.answer, reading.start, reading.end, reading.correct], ['2000', 8, 13, true]);
  await assert.rejects(gradeOf('', '1', { answerPattern: '(' }), InputError);
});

test('a number agrees with itself however it is written, and never with the next', async () => {
  const check = async (cents, noise) => {
    const written = (cents / 100).toLocaleString('en', { minimumFractionDigits: 2 });
    const outputs = [
      `${noise} so ${written}.`,
      `\\boxed{${written}} 7`,
      `7\n#### ${written}`,
      `$\\frac{${cents}}{100}$`,
    ];
    await assertVerdicts(
      true,
      outputs.map((output) => [output, String(cents / 100)]),
    );
    await assertVerdicts(
      false,
      outputs.map((output) => [output, String((cents + 1) / 100)]),
    );
  };
  await fc.assert(fc.asyncProperty(fc.integer(), fc.stringMatching(/^[a-z0-9 ,.]*$/), check), { seed: 1 });
});

test('a product of two sums equals its expansion, and no other', async () => {
  const term = fc.integer({ min: 1, max: 99 });
  const check = async (a, b, c) => {
    const expanded = (constant) => `${a}x^2 + ${a * c - b}xy - ${constant}y^2`.replace('+ -', '- ');
    const output = `\\boxed{(${a}x - ${b}y)(x + ${c}y)}`;
    await assertVerdicts(true, [[output, expanded(b * c)]]);
    await assertVerdicts(false, [[output, expanded(b * c + 1)]]);
  };
  await fc.assert(fc.asyncProperty(term, term, term, check), { seed: 1, numRuns: 25 });
});

test('a formula that would never finish is given up, and leaves nothing behind', async () => {
  assert.equal(evaluate(r`\sum_{k=1}^{10^{12}} \sin k`, 200), 'timeout');
  assert.equal(evaluate('x := 3'), undefined);
  assert.deepEqual(evaluate('x + 1').variables, ['x']);
});

test('any text gets a grade, and an answer that is boxed is right against itself', async () => {
  const piece = fc.constantFrom(
    ...r`\boxed{ } { $ \frac ( ) [ ] , 1 0 2.5 x - ^ = < \text{ \pm % \cup : answer is B or ####`.split(' '),
    ' ',
    '\n',
  );
  const text = fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join(''));
  const check = async (output, gold) => {
    const { reading } = await gradeOf(output, gold);
    assert.ok(
      !reading || (reading.start >= 0 && reading.start <= reading.end && reading.end <= output.length),
    );
    if (!/[{}#\n]|answer/.test(gold)) await assertVerdicts(true, [[`\\boxed{${gold}}`, gold]]);
  };
  await fc.assert(
    fc.asyncProperty(
      text,
      text.filter((gold) => /\w/.test(gold)),
      check,
    ),
    { seed: 1, numRuns: 400 },
  );
});
