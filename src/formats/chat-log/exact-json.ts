// JavaScript reads 1.0 as 1, rounds long integers and moves keys such as "2" to the front. Python keeps all three,
// and a chat template prints them. So such a value is kept as JSON text, which the template layer reads as Python does.
import { floatRepr } from '../../common/json';

const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]|[^\s"[\]{},:]+/g;

/** The valid JSON as `json.dumps` spaces it, if parsing it would change it. Otherwise undefined. */
export function exactJson(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const exact = respaced(text);
  return exact === respaced(JSON.stringify(JSON.parse(text))) ? undefined : exact;
}

function respaced(text: string): string {
  return text.match(TOKENS)!.map(spelled).join('');
}

function spelled(token: string): string {
  if (token === ',' || token === ':') return `${token} `;
  if (token.startsWith('"')) return JSON.stringify(JSON.parse(token));
  if (!/^-?\d+[.eE]/.test(token) || !Number.isFinite(Number(token))) return token;
  return floatRepr(Number(token));
}
