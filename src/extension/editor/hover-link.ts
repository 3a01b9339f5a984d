import { LINK_COMMAND } from '../names';

/** What a link in the hover asks for. */
export interface HoverLink {
  action: 'inspect' | 'redecode' | 'force' | 'parts' | 'words' | 'forks' | 'ablate' | 'measure';
  /** The id of the open trace. */
  trace: string;
  run: string;
  position: number;
  /** The token to force. */
  token?: number;
  /** The part to switch off. */
  site?: string;
}

export type HoveredPlace = Pick<HoverLink, 'trace' | 'run' | 'position'>;

/** Base64url, because VS Code decodes a link's query more than once and a run's id may hold anything. */
export function writeLink(label: string, target: HoverLink, title = label): string {
  const payload = Buffer.from(JSON.stringify(target)).toString('base64url');
  return `[${label}](command:${LINK_COMMAND}?${encodeURIComponent(JSON.stringify([payload]))} "${title}")`;
}

export function readLink(payload: string): HoverLink {
  return JSON.parse(Buffer.from(payload, 'base64url').toString()) as HoverLink;
}
