import { extname } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { chooseLens } from '../api/context';
import { InputError } from '../common/errors';
import { inheritedPrecision } from '../common/precision';
import {
  DEFAULT_MODEL,
  DEVICES,
  LAYER_CHOICES,
  PRECISIONS,
  type Device,
  type LensChoice,
  type ModelChoice,
  type Precision,
} from '../common/settings';
import { STOP_ESCAPES_HELP, unescapeStopString } from '../decoding/stop-strings';
import type { ModelInfo, Span } from '../formats/trace';
import { EXPORT_FORMATS, type ExportFormat } from '../report/comparison';

const FORMATS = Object.keys(EXPORT_FORMATS) as ExportFormat[];

export interface CommonOptions {
  model?: string;
  device: Device;
  precision?: Precision;
  lens?: string;
  lensSteers?: true;
  grid?: string;
  stage?: string[];
  json?: true;
  output?: string;
  verbose?: true;
}

export function addCommonOptions(program: Command): void {
  program
    .option('--model <id>', `a hub name, a folder, a GGUF or builtin:sums (default: ${DEFAULT_MODEL.id})`)
    .addOption(new Option('--device <name>', 'where to run').choices(DEVICES).default(DEFAULT_MODEL.device))
    .addOption(
      new Option('--precision <name>', 'of the weights (default: fp32, or stored for a GGUF)').choices(
        PRECISIONS,
      ),
    )
    .option(
      '--lens <path>',
      'measure the layers through this tuned or Jacobian lens; plain is the logit lens',
    )
    .option('--lens-steers', 'let layer-choosing strategies read through that lens too')
    .option('--grid <file>', 'a calibration grid, for the calibrated cuts')
    .option('--stage <file>', 'run this custom-stage module; repeatable', repeatable(String))
    .option('--json', 'print one JSON value')
    .option('-o, --output <path>', 'save the result to a file')
    .option('--verbose', "print the engine's log on standard error");
}

/** What the flags leave open comes from the trace, if there is one. */
export function modelFromFlags({ model, device, precision }: CommonOptions, traced?: ModelInfo): ModelChoice {
  const id = model ?? traced?.id ?? DEFAULT_MODEL.id;
  return { id, device, precision: precision ?? inheritedPrecision(id, traced) };
}

export function lensFromFlags(options: CommonOptions, traced?: ModelInfo): LensChoice | undefined {
  const lens = chooseLens(options, traced);
  if (!lens && options.lensSteers)
    throw new InputError('--lens-steers needs a tuned lens. Add --lens FOLDER.');
  return lens;
}

export function repeatable<Value>(
  parse: (text: string) => Value,
): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError('Give a number above 0.');
}

export function tokenSpan(text: string): Span {
  const match = /^(\d{1,9}):(\d{1,9})$/.exec(text);
  if (match) return { start: Number(match[1]), end: Number(match[2]) };
  throw new InvalidArgumentError('Give two token positions as A:B, such as 10:20.');
}

/** `#ID` is a token's id, and anything else its text. */
export function tokenChoice(text: string): number | string {
  return /^#\d+$/.test(text) ? Number(text.slice(1)) : text;
}

/** `help` follows the common description. */
export function stopOption(help = '', effect = 'end with the token that completes this text'): Option {
  const description = `${effect}; repeatable; ${STOP_ESCAPES_HELP}${help}`;
  // After --no-stop, the earlier value is false.
  return new Option('--stop <text>', description).argParser((text, earlier: string[] | false | undefined) => [
    ...(earlier || []),
    unescapeStopString(text),
  ]);
}

export function layersOption(): Option {
  return new Option('--layers <which>', 'final leaves the lens off; the command measure can add it later')
    .choices(LAYER_CHOICES)
    .default('all');
}

export function formatOption(): Option {
  return new Option('--format <name>', 'export it; -o chooses by its extension').choices(FORMATS);
}

/** The export format that --format names, or else the one that -o ends in. */
export function formatOf({
  format,
  output = '',
}: CommonOptions & { format?: ExportFormat }): ExportFormat | undefined {
  return (
    format ?? FORMATS.find((name) => extname(output).toLowerCase() === `.${EXPORT_FORMATS[name].extension}`)
  );
}
