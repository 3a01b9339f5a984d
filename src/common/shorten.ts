/** The first characters of a text, with an ellipsis if it has more. It never splits a surrogate pair. */
export function shortened(text: string, most: number): string {
  const characters = [...text.slice(0, 2 * most + 2)];
  return characters.slice(0, most).join('') + (characters.length > most ? '…' : '');
}
