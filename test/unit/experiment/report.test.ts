import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse as parseCsv } from 'csv-parse/sync';
import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { linesOfResults, parseResults } from '../../../src/formats/results-file';
import { placeLabels } from '../../../src/report/dot-labels';
import { chartsOf, sweepCharts } from '../../../src/report/experiment/charts';
import { exportResults } from '../../../src/report/experiment/export';
import { metricFacts, warningsOf } from '../../../src/report/experiment/facts';
import { tablesOf } from '../../../src/report/experiment/tables';
import { resultsFullOf, SAMPLE_RESULTS, sampleResults } from '../../support/experiments';
import { inputError } from '../../support/scratch';
import { HOSTILE } from '../../support/traces';

test('results of version 1 open, and survive being written again', () => {
  const results = sampleResults();
  assert.deepEqual(results, JSON.parse(readFileSync(SAMPLE_RESULTS, 'utf8')));
  assert.deepEqual(parseResults([...linesOfResults(results)].join('')), results);
});

test('verdicts of the first grader are shown as they were, with a warning', () => {
  const results = sampleResults();
  assert.match(warningsOf(results)[0], /An earlier grader marked these answers/);
  assert.match(exportResults(results, 'html'), /<small>[^<]*✓ \d+<\/small>/);
});

test('results of version 2 open, with their stop strings, choices and verdicts', () => {
  const text = readFileSync('test/fixtures/formats/v2.experiment.results.json', 'utf8');
  const results = parseResults(text);
  assert.deepEqual(results, JSON.parse(text));
  assert.match(exportResults(results, 'html'), /Gold answer: [A-D]\. [^]*rule: [^]*Stop strings/);
});

test('results of version 3 open, with their conversations', () => {
  const text = readFileSync('test/fixtures/formats/v3.experiment.results.json', 'utf8');
  const results = parseResults(text);
  assert.deepEqual(results, JSON.parse(text));
  assert.match(exportResults(results, 'html'), /<small>user<\/small>\s*<p class="text">70\+15\+49=/);
});

test('results of version 4 open, with their edits', () => {
  const text = readFileSync('test/fixtures/formats/v4.experiment.results.json', 'utf8');
  const results = parseResults(text);
  assert.deepEqual(results, JSON.parse(text));
  assert.match(exportResults(results, 'html'), /sums, head 1\.0 zeroed/);
});

test('results of version 5 open, with a GGUF named by its type', () => {
  const text = readFileSync('test/fixtures/formats/v5.experiment.results.json', 'utf8');
  const results = parseResults(text);
  assert.deepEqual(results, JSON.parse(text));
  assert.match(exportResults(results, 'html'), /llama\.gguf \(Q8_0\)/);
});

test('results that are cut off, newer or inconsistent are refused', () => {
  const text = readFileSync(SAMPLE_RESULTS, 'utf8');
  assert.throws(() => parseResults(text.slice(0, 5000)), inputError(/cut off/));
  assert.throws(
    () => parseResults(text.replace('"version":1', '"version":6')),
    inputError(/Update Decode Lens/),
  );
  assert.throws(() => parseResults(text.replace('"row":5', '"row":6')), inputError(/missing row/));
});

test('a difference is starred only if its interval leaves out 0 on enough rows', () => {
  const results = sampleResults();
  const [, greedy, , warm] = results.groups;
  const cell = (interval, value = 0.25) => {
    warm.differences.baseline.accuracy = { value, interval };
    const { text, interval: shown } = tablesOf(results)
      .find(({ key }) => key === 'baseline')
      .rows.at(-1).cells[0];
    return `${text} ${shown}`;
  };
  assert.equal(cell([0.1, 0.4]), '+25.0† [10.0, 40.0]');
  delete warm.scores.accuracy.tooSmall;
  assert.equal(cell([0.1, 0.4]), '+25.0† [10.0, 40.0]');
  delete greedy.scores.accuracy.tooSmall;
  assert.equal(cell([0.1, 0.4]), '+25.0* [10.0, 40.0]');
  assert.equal(cell([0, 0.4]), '+25.0 [0.0, 40.0]');
  assert.equal(cell([1e-9, 3e-9], 2e-9), '0.0 [0.0, 0.0]');
});

test('the charts draw the stored figures, and warn of too few rows', () => {
  const results = sampleResults();
  const charts = chartsOf(results);
  const titles = [
    'Diversity against coherence',
    'Divergence curves of mauve',
    'pass@k',
    'maj@k',
    'Reliability',
  ];
  assert.deepEqual(
    charts.map(({ title }) => title),
    titles,
  );
  const warm = results.groups[3].scores;
  assert.deepEqual(charts[0].plot.series[3].points, [
    { x: 100 * warm.diversity.value, y: warm.coherence.value },
  ]);
  assert.deepEqual(charts[2].plot.series.at(-1).points, [
    { x: 1, y: 100 * warm.accuracy.value },
    { x: 2, y: 100 },
  ]);

  const [accuracy] = sweepCharts(results, results.sweeps[0]);
  const [line, human] = accuracy.plot.series;
  assert.deepEqual(
    [line.points[1], line.bounds[1], human.points[0].y],
    [{ x: 1, y: 100 * warm.accuracy.value }, [50, 87.5], 100],
  );
  for (const { summary } of [...charts, accuracy]) assert.match(summary, /Too few rows/);
  // pass@1 and pass@2 average 5/12 at the lower temperature and 5/6 at the higher.
  assert.equal(tablesOf(results).at(-1).rows[0].cells[0].text, '+41.7†');
});

test('CSV has every score unrounded, with its interval and differences', () => {
  const results = sampleResults();
  const lines = parseCsv(exportResults(results, 'csv'), { columns: true, cast: true });
  assert.equal(lines.length, results.groups.length * results.metrics.length);
  const line = lines.find(({ strategy, metric }) => strategy === 'temperature:1' && metric === 'coherence');
  const { scores, differences } = results.groups[3];
  assert.deepEqual(
    [line.value, line.low, line.high, line.too_small, line.minus_human, line.minus_baseline_high],
    [
      scores.coherence.value,
      ...scores.coherence.interval,
      1,
      differences.human.coherence.value,
      differences.baseline.coherence.interval[1],
    ],
  );
});

test('text stays text in every export, and the page needs nothing beside it', () => {
  const tagsOf = (markup) => markup.match(/<\/?[a-z][\w-]*/g).join('');
  const render = (results) =>
    new MarkdownIt({ html: true, linkify: true }).render(exportResults(results, 'markdown'));
  const plain = resultsFullOf('plain');
  for (const text of [...HOSTILE, '=1+1', 'a | b\n\n# c']) {
    const results = resultsFullOf(text);
    const page = exportResults(results, 'html');
    assert.equal(
      tagsOf(page).replaceAll('<path', ''),
      tagsOf(exportResults(plain, 'html')).replaceAll('<path', ''),
    );
    assert.doesNotMatch(page, /<[^>]* (src|href)=|url\(|NaN/);
    assert.equal(tagsOf(render(results)), tagsOf(render(plain)));
    for (const { strategy, model } of parseCsv(exportResults(results, 'csv'), { columns: true }))
      assert.doesNotMatch(`${strategy}\0${model}`, /(^|\0)[=+\-@]/);
  }
});

test("a dozen dots' labels never cover each other, however close the dots", () => {
  const near = fc.record({
    x: fc.integer({ min: 230, max: 260 }),
    y: fc.integer({ min: 100, max: 130 }),
    width: fc.integer({ min: 20, max: 150 }),
  });
  const property = fc.property(fc.array(near, { maxLength: 12 }), (dots) => {
    const boxes = placeLabels(dots, { left: 0, right: 500, top: 0, bottom: 230 }).map((place, at) => ({
      ...place,
      width: dots[at].width,
    }));
    for (const [at, a] of boxes.entries())
      for (const b of boxes.slice(at + 1))
        assert.ok(Math.abs(a.y - b.y) >= 14 || a.x + a.width <= b.x || b.x + b.width <= a.x);
  });
  fc.assert(property, { seed: 1 });
});

test('a note on a metric names its strategies, unless it holds for all', () => {
  const accuracyWith = (notes) => {
    const results = sampleResults();
    results.groups.forEach(({ scores }, index) => (scores.accuracy.note = notes[index]));
    return metricFacts(results)[0][1].replace(results.metrics[0].explanation, '');
  };
  assert.equal(accuracyWith([]), '');
  assert.equal(accuracyWith(['A.', 'A.', 'A.', 'A.']), ' A.');
  assert.equal(accuracyWith([undefined, 'A.']), ' For greedy: A.');
  assert.equal(
    accuracyWith([undefined, 'A.', 'B.', 'A.']),
    ' For greedy, temperature:1: A. For temperature:0.5: B.',
  );
});
