// Random texts, with each character in one of the ways that JSON can spell it.
import fc from 'fast-check';

const escaped = (text: string): string =>
  text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

const character = fc.constantFrom(...'aun0 \n\r\t\b"\\/é東😊\u2028').chain((text) => {
  const spellings = [
    JSON.stringify(text).slice(1, -1),
    escaped(text),
    escaped(text).replace(/[a-f]/g, (digit) => digit.toUpperCase()),
  ];
  return fc
    .constantFrom(...spellings, ...(text === '/' ? ['\\/'] : []))
    .map((spelling) => ({ text, spelling }));
});

export const spelledText = fc.array(character, { maxLength: 10 });
