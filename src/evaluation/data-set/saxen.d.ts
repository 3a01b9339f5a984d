// The package has no types. These cover what workbook-markup.ts uses.
declare module 'saxen' {
  type Decode = (text: string) => string;

  export class Parser {
    on(
      event: 'openTag',
      handle: (name: string, attributes: () => Record<string, string>, decode: Decode) => void,
    ): this;
    on(event: 'closeTag' | 'text', handle: (nameOrText: string) => void): this;
    parse(xml: string): void;
  }
}
