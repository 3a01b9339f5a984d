import { CAPTIONS } from '../../causes/captions';
import { changeWithInterval, shareWithInterval, wholePercent } from '../../causes/figures';
import { describeCost } from '../../causes/fork-plan';
import { isJump } from '../../causes/leaders';
import type { ForkPlan, ForkPoint, Forks } from '../../causes/types';
import { visibleLine, visibleToken } from '../../report/visible';
import { caption, dotted, excerpt, facts, table } from './layout';

const OTHERS_SHOWN = 3;
const ANSWER_WIDTH = 16;
const TEXT_WIDTH = 40;

export function planText(plan: ForkPlan): string {
  const rows = plan.points.map(({ position, text, choices }) => [
    String(position),
    choices
      ? dotted(choices.map(({ label, probability }) => `${visibleToken(label)} ${probability.toFixed(2)}`))
      : excerpt(text),
  ]);
  return `${table([['At', plan.at === 'tokens' ? 'Choices' : 'Sentence'], ...rows])}\n${facts([
    ['Strategy', visibleLine(plan.strategy)],
    ['Cost', describeCost(plan)],
  ])}`;
}

export function forksText({ plan, answers, own, points, complete }: Forks): string {
  const others = ({ shares }: ForkPoint): string =>
    dotted(
      [...shares.entries()]
        .filter(([answer, { value }]) => answer > 0 && value > 0)
        .sort(([, a], [, b]) => b.value - a.value)
        .slice(0, OTHERS_SHOWN)
        .map(
          ([answer, { value }]) => `${excerpt(answers[answer].text, ANSWER_WIDTH)} ${wholePercent(value)}`,
        ),
    );
  const rows = points.map((point) => [
    String(point.position),
    shareWithInterval(point.shares[0]),
    others(point),
    point.change ? changeWithInterval(point.change) + (isJump(point.change) ? ' *' : '') : '',
    point.choices ? visibleToken(point.text) : excerpt(point.text, TEXT_WIDTH),
  ]);
  const samples = points.flatMap((point) => point.samples).length;
  const head = [
    'At',
    `${excerpt(answers[0].text, ANSWER_WIDTH)} (95%)`,
    'Other answers',
    'Change',
    'The run went on',
  ];
  return `${caption(CAPTIONS.forks)}${table([head, ...rows])}\n${facts([
    [
      'Answer',
      excerpt(answers[0].text) +
        (own === 0 ? ", the run's own" : `; the run's own is ${excerpt(answers[own].text)}`),
    ],
    [
      'Change',
      "what the run's own text did to that answer's share, in points; * is a jump: 20 or more, with a 95% interval that leaves out 0",
    ],
    [
      'Samples',
      `${complete ? samples : `${samples} of ${plan.cost.samples}, stopped`} · ${visibleLine(plan.strategy)} · seed ${plan.seed}`,
    ],
  ])}`;
}
