import { isRecord } from '../common/json';
import type { Conversation } from './messages';

export type Tool = NonNullable<Conversation['tools']>[number];

/** The object with the tool's name and parameters, without OpenAI's wrapper. */
export function schemaOfTool(tool: Tool): Record<string, unknown> {
  const fields = typeof tool === 'string' ? (JSON.parse(tool) as Record<string, unknown>) : tool;
  return isRecord(fields.function) ? fields.function : fields;
}
