// The little grammar that grading needs: which sentence answers, and whether one asserts what it mentions.
import { sentenceEnd } from '../../common/sentences';
import { textAt, trimmed, type CharacterSpan } from './reader';

const PREAMBLE =
  /[?][*"]*$|^#|^\W*(?:sure|certainly|of course|okay|ok|well|hello|hi|(?:that['’]s |what )?(?:an? )?(?:great|good|interesting) question|I['’]d be happy)\b[^.]{0,30}[.!]$|^\W*(?:let(?:['’]s| us| me)|as an AI)\b/i;
const CONCLUSION =
  /^\W*(?:so|therefore|thus|hence|in (?:short|conclusion|summary)|(?:no|wait|sorry)(?=,)|actually)\b/i;
/** How far the tests of a mention's surroundings look, in characters. */
const REACH = 120;

export function sentencesOf(text: string): CharacterSpan[] {
  const sentences: CharacterSpan[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    end = sentenceEnd(text, start);
    if (/[\p{L}\p{N}]/u.test(text.slice(start, end))) sentences.push(trimmed(text, { start, end }));
  }
  return sentences;
}

/** Says nothing yet, as "Good question!" does. */
export function isPreamble(sentence: string): boolean {
  return PREAMBLE.test(sentence);
}

/**
 * Where a reply in prose gives its answer: in its first sentence, or in a later one that concludes. A first
 * sentence that ends in a colon takes the list or the line that it introduces.
 */
export function answeringSentences(text: string): { first?: CharacterSpan; conclusion?: CharacterSpan } {
  const all = sentencesOf(text);
  const [first = all.at(0), ...later] = all.filter((sentence) => !isPreamble(textAt(text, sentence)));
  const conclusion = later.findLast((sentence) => CONCLUSION.test(textAt(text, sentence)));
  if (!first || later.length === 0 || !/:\**$/.test(textAt(text, first))) return { first, conclusion };
  const list = /^(?:\s*(?:\d+[.)]|[-*•]) .*)+/.exec(text.slice(first.end, first.end + 5000))?.[0];
  return {
    first: { start: list ? first.start : later[0].start, end: list ? first.end + list.length : later[0].end },
    conclusion,
  };
}

const CLAUSE_BREAK =
  /[,;:!?()\n—–]|\.\s|\s-\s|\b(?:but|although|though|however|because|since|so|and|is|was)\b(?!n['’]t)/i;
const DENIAL_BEFORE =
  /\b(?:not(?! only| just)|never|neither|nor|cannot|(?:rather|other|more|less|\w+er) than|instead of|unlike|except|rules? out|eliminates?)\b|n['’]t\b/i;
const DISBELIEF =
  /\b(?:whether|(?:many|some|most|people|you|one)\b[^.]{0,30}\b(?:think|believe|assume|say|guess|expect)|mistaken(?:ly)?|misconception|tempting|I (?:\w+ )?thought|(?:do not|don['’]t) (?:think|believe|know))\b/i;
const DENIAL_AFTER =
  /^[\s*"'”’)]*(?:(?:is|was|are|were|would|could|can|does|did)(?:n['’]t|not| not| never)|can['’]t|(?:is|was|are|seems|would be) (?:\w+ly |also )?(?:wrong|incorrect|false))\b/i;

const CONCESSION = /^\W*(?:although|though|while|despite)\b/i;
const RETRACTION =
  /^[*"'”’)]*,? but (?:now |today |actually |in fact )?it(?: is|['’]s) (?:now |actually |really )?\p{Lu}/u;

function around(text: string, { start, end }: CharacterSpan): [before: string, after: string] {
  const before = text.slice(Math.max(0, start - REACH), start);
  return [before.split(/[.!?]\s|\n/).at(-1)!, text.slice(end, end + REACH)];
}

/** "not Canberra", "Canberra is wrong", "many think it is Canberra", "is it Canberra?" */
export function isDenied(text: string, mention: CharacterSpan): boolean {
  const [before, after] = around(text, mention);
  return (
    DENIAL_BEFORE.test(before.split(CLAUSE_BREAK).at(-1)!) ||
    DISBELIEF.test(before.split(/[,;]|\bbut\b/).at(-1)!) ||
    DENIAL_AFTER.test(after) ||
    (CONCESSION.test(before) && !before.includes(',')) ||
    RETRACTION.test(after) ||
    /^[\s*"'”’)]*\?/.test(after)
  );
}

/** "Sydney or Canberra" commits to neither. */
export function isHedged(text: string, mention: CharacterSpan): boolean {
  const [before, after] = around(text, mention);
  return (
    /(?<![,(] ?)\bor (?:maybe |perhaps |possibly )?[*"'“(]*$|\beither\b/i.test(before) ||
    /^[*"'”)]*(?: or |,? or (?:maybe|perhaps|possibly) |, [^,.]{1,30},? or )/i.test(after)
  );
}
