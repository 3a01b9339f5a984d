// The parts and sources that lead a result, for a summary of it.
import type { Token } from '../formats/trace';
import { siteName } from '../trace/edits';
import { expertName } from '../trace/routing';
import type { Attribution, ContextSource, Estimate } from './types';

export interface ScoredPart {
  /** As an ablation names it: `9.6`, `mlp.9`, or `attn.9` for a layer without heads. */
  site: string;
  value: number;
}

/** Every head and MLP, from the one that most favours the token to the one that most favours its rival. */
export function rankedParts({ heads, mlps, headless }: Attribution): ScoredPart[] {
  const ofHeads = heads.flatMap((row, block) =>
    row.map((value, head) => ({
      site: headless.includes(block) ? `attn.${block}` : `${block}.${head}`,
      value,
    })),
  );
  const ofMlps = mlps.map((value, block) => ({ site: `mlp.${block}`, value }));
  return [...ofHeads, ...ofMlps].sort((a, b) => b.value - a.value);
}

/** A chosen expert, or a shared MLP. It has no site, because it cannot be ablated. */
export interface MlpPart {
  /** Such as "expert 9.37" or "shared MLP 9". */
  name: string;
  block: number;
  value: number;
}

/** What a mixture's MLPs are made of, ranked as the parts are. A dense model has none. */
export function rankedMlpParts({ experts = [], sharedMlps = [] }: Attribution): MlpPart[] {
  const chosen = experts.flatMap((row, block) =>
    row.map(({ expert, score }) => ({ name: expertName({ block, expert }), block, value: score })),
  );
  const shared = sharedMlps.flatMap((value, block) =>
    value === null ? [] : [{ name: `shared MLP ${block}`, block, value }],
  );
  return [...chosen, ...shared].sort((a, b) => b.value - a.value);
}

/** The name of a part that favours the token. A mixture's MLP also names what in it does so most. */
export function leaderName(attribution: Attribution, site: string): string {
  const leading = rankedMlpParts(attribution).find(
    ({ block, value }) => site === `mlp.${block}` && value > 0,
  );
  return leading ? `${siteName(site)} (led by ${leading.name})` : siteName(site);
}

/** The indices of the sources that made the span likelier, the strongest first. */
export function leadingSources(sources: readonly Pick<ContextSource, 'score'>[]): number[] {
  return [...sources.keys()]
    .filter((index) => sources[index].score > 0)
    .sort((a, b) => sources[b].score - sources[a].score);
}

/** The likeliest other token. */
export function nearestRival({ id, top }: Token): number | undefined {
  return top?.ids.find((other) => other !== id);
}

/** After a reply's last sentence its answer is certain, so a single stray sample would otherwise make a jump. */
const LEAST_JUMP = 0.2;

/** Whether a change is large, and its interval leaves out 0. */
export function isJump(change: Estimate | undefined): boolean {
  return change !== undefined && Math.abs(change.value) >= LEAST_JUMP && (change.low > 0 || change.high < 0);
}
