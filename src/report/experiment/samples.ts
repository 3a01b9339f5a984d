import { schemaOfTool, type Tool } from '../../formats/tool-schema';
import type { Message } from '../../formats/messages';
import type { Results, ResultSample } from '../../formats/results';
import { contentOf, withSystemPrompt } from '../../trace/messages';
import { groupLabel } from './groups';

export interface RowSamples {
  /** An index into the groups. */
  group: number;
  label: string;
  /** `index` is among the group's samples. */
  samples: { index: number; sample: ResultSample; details: string }[];
}

const ENDINGS = { eos: 'ended', length: '', 'stop-string': 'stop string', context: 'context full' };

const MOST_CHARACTERS = 60;

function shortened(text: string): string {
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}

/** A row's conversation as the model was given it, turn by turn. Undefined if its prompt is text. */
export function turnsOfRow(
  { rows, settings }: Results,
  row: number,
): [role: string, text: string][] | undefined {
  const { conversation } = rows[row];
  if (!conversation) return undefined;
  const system = settings.chat?.system;
  const { messages, tools = [] } = system ? withSystemPrompt(conversation, system) : conversation;
  const turns = messages.map((message): [string, string] => [message.role, messageText(message)]);
  return tools.length > 0 ? [['tools', tools.map(toolName).join(', ')], ...turns] : turns;
}

function toolName(tool: Tool): string {
  const schema = schemaOfTool(tool);
  return typeof schema.name === 'string' ? schema.name : JSON.stringify(schema);
}

function messageText(message: Message): string {
  const calls = (message.tool_calls ?? []).map(
    ({ function: { name, arguments: given } }) =>
      `${name}(${typeof given === 'string' ? given : JSON.stringify(given)})`,
  );
  const reasoning = message.reasoning_content && `<think>${message.reasoning_content}</think>`;
  return [reasoning, contentOf(message), ...calls].filter(Boolean).join('\n');
}

/** The row's gold answer as the data set has it, and as it was read where that differs. */
export function goldOf({ rows, groups }: Results, row: number): string | undefined {
  const { answer, accepted, choices } = rows[row];
  if (accepted && choices)
    return accepted
      .map((letter) => `${letter}. ${choices[letter.charCodeAt(0) - 'A'.charCodeAt(0)]}`)
      .join(' or ');
  if (accepted) return [...new Set(accepted)].join(' or ');
  const read = groups[0].samples.find((sample) => sample.row === row)?.gold;
  return read === undefined || read === answer?.trim() ? answer : `${answer} (read as ${shortened(read)})`;
}

/** What every group wrote for one row. */
export function samplesOf(results: Results, row: number): RowSamples[] {
  const { seeds, samples: each } = results.settings;
  return results.groups.map((group, at) => ({
    group: at,
    label: groupLabel(results, group),
    samples: group.samples.flatMap((sample, index) => {
      if (sample.row !== row) return [];
      const { seed, answer, rule, correct, doubt, finish } = sample;
      const isWritten = group.strategy !== null;
      const details = [
        isWritten && seeds.length > 1 && `seed ${seed}`,
        isWritten && each > 1 && `sample ${sample.sample + 1}`,
        correct !== undefined && `${correct ? '✓' : '✗'} ${answer ? shortened(answer) : 'no answer'}`,
        rule && `rule: ${rule}`,
        doubt && `doubtful: ${doubt}`,
        answer === null && finish === 'length' && 'out of tokens',
        correct === undefined && finish && ENDINGS[finish],
      ];
      return [{ index, sample, details: details.filter(Boolean).join(' · ') }];
    }),
  }));
}
