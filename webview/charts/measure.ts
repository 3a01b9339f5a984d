const context = document.createElement('canvas').getContext('2d')!;
const measurers = new Map<string, (text: string) => number>();

/** The width of a text in this CSS font, in pixels, remembered from then on. */
export function measurer(font: string): (text: string) => number {
  if (!measurers.has(font)) {
    const widths = new Map<string, number>();
    measurers.set(font, (text) => {
      let width = widths.get(text);
      if (width === undefined) {
        context.font = font;
        widths.set(text, (width = context.measureText(text).width));
      }
      return width;
    });
  }
  return measurers.get(font)!;
}

/** As much of the text as fits, with an ellipsis if that is not all. */
export function fitted(text: string, width: number, measure: (text: string) => number): string {
  if (measure(text) <= width) return text;
  const characters = [...text].slice(0, Math.ceil(width / 3));
  while (characters.length > 0 && measure(`${characters.join('')}…`) > width) characters.pop();
  return `${characters.join('')}…`;
}
