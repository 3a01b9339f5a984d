import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CAPTIONS } from '../../../src/causes/captions';
import { leadingSources } from '../../../src/causes/leaders';
import type { ContextSource, SourceLevel, SourcesQuestion } from '../../../src/causes/types';
import { replyAt } from '../../../src/causes/units';
import type { Span } from '../../../src/formats/trace';
import { largestSize, withSign } from '../../../src/causes/figures';
import { signedTextTintAt } from '../../../src/panel/colouring';
import { SignedLegend } from '../../charts/legend';
import { Labelled } from '../../controls/fields';
import { Button, Checkbox, Dropdown, type Choice } from '../../controls/toolkit';
import type { TextOverlay } from '../../lens/text-line';
import { excerptOf } from '../../lens/token-words';
import { answerInRun, askHost, sourcesAnswer } from '../../state/causes';
import { moveFocus, predictedSpan, run, tokens } from '../../state/focus';
import { busy } from '../../state/store';
import { lastReply } from '../decode-again';
import { AnswerNotices, AnswerProgress, EarlierAnswer, ViewFrame } from '../frame';
import { SourceChecks, SourceList } from './tables';

const LEVELS: Choice<SourceLevel>[] = [
  { value: 'turns', label: 'Turns' },
  { value: 'sentences', label: 'Sentences' },
  { value: 'words', label: 'Words' },
];

const level = signal<SourceLevel>('sentences');
const withReply = signal(false);

function askSources(span: Span, options: Pick<SourcesQuestion, 'level' | 'within'>): void {
  moveFocus({ span });
  level.value = options.level ?? level.value;
  askHost({ kind: 'sources', run: run.value!.id, span, ...options });
}

function tintsOf(sources: readonly ContextSource[], largest: number): TextOverlay['tintOf'] {
  return (position) => {
    const source = sources.find(({ start, end }) => start <= position && position < end);
    return (
      source && { colour: signedTextTintAt(source.score / largest), words: `score ${withSign(source.score)}` }
    );
  };
}

function Question({ span }: { span: Span }): VNode {
  const isMidReply = (replyAt(tokens.value, span.start)?.start ?? span.start) < span.start;
  const ask = (): void =>
    askSources(span, {
      // Sentences are the default, which takes words where the context is a single sentence.
      ...(level.value !== 'sentences' && { level: level.value }),
      ...(isMidReply && withReply.value && { within: { start: 0, end: span.start } }),
    });
  const answer = sourcesAnswer.value;
  return (
    <div class="row question">
      <h2 class="token-name code clipped">{excerptOf(span)}</h2>
      <Labelled text="from the context's">
        <Dropdown
          label="Divide the context into"
          value={level.value}
          choices={LEVELS}
          onChange={(value) => (level.value = value)}
        />
      </Labelled>
      {isMidReply && (
        <span class="row tight">
          <Checkbox
            label="And the reply so far"
            checked={withReply.value}
            onChange={(checked) => (withReply.value = checked)}
          />
          <span aria-hidden>and the reply so far</span>
        </span>
      )}
      <Button primary disabled={busy.value} onClick={ask}>
        Find sources
      </Button>
      {!answer && <span class="hint">The model reads the text up to 90 times.</span>}
      <AnswerProgress answer={answer} />
    </div>
  );
}

export function WordsView(): VNode {
  const [pointedAt, pointAt] = useState<number | undefined>(undefined);
  const [answer, latest] = [sourcesAnswer.value, answerInRun('sources')];
  const span = predictedSpan.value ?? lastReply.value;
  const result = answer?.result;
  const largest = largestSize(result?.sources.map(({ score }) => score) ?? []);
  // Until the user points at another, the top source is brought into sight.
  const marked =
    result &&
    (result.sources.find(({ start }) => start === pointedAt) ??
      result.sources[leadingSources(result.sources)[0]]);
  const textKey = result ? (
    <SignedLegend
      low={`${withSign(-largest)} less likely`}
      high={`${withSign(largest)} likelier`}
      tint={signedTextTintAt}
    />
  ) : (
    `Drag over the tokens to explain.${span && !predictedSpan.value ? ' With none selected, it is the last reply.' : ''}`
  );
  return (
    <ViewFrame overlay={result && { tintOf: tintsOf(result.sources, largest), marked }} textKey={textKey}>
      {span ? (
        <Question span={span} />
      ) : (
        <h2 class="question">Select some tokens to see which parts of the context caused them</h2>
      )}
      <p class="hint">{CAPTIONS.sources}</p>
      <AnswerNotices answer={answer} />
      {latest && !answer && <EarlierAnswer span={latest.question.span} />}
      {result && (
        <div class="two-columns">
          <SourceList
            result={result}
            within={answer.question.level === 'words' ? answer.question.within : undefined}
            marked={marked}
            onPoint={({ start }) => pointAt(start)}
            onRefine={({ start, end }) =>
              askSources(answer.question.span, { level: 'words', within: { start, end } })
            }
          />
          <SourceChecks result={result} />
        </div>
      )}
    </ViewFrame>
  );
}
