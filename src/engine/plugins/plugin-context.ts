// Where a user's TypeScript runs. It guards against mistakes, not malice: the code can import node:fs.
import { Console } from 'node:console';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { compileFunction, constants, createContext, Script } from 'node:vm';
import { transform } from 'sucrase';
import { InputError } from '../../common/errors';
import { codeOf, explainFault } from '../../files/faults';
import { decodeText } from '../../files/text';

const TIMEOUT_SECONDS = 2;
const CALL = new Script('decodeLensCall()');

// A promise that a stage leaves rejected would end the process. A VM context has a Promise class of its own.
process.on('unhandledRejection', (reason, promise) => {
  if (promise instanceof Promise) throw reason;
  console.error('A custom stage left a promise rejected:', reason);
});

/** One module and those that it imports, with globals of their own. */
export class PluginContext {
  // Globals of a contextified object are slow to read, and a stage reads Math once for every token id.
  // Promises settle inside the timed call, so that a loop behind an `await` is ended too.
  private readonly context = createContext(constants?.DONT_CONTEXTIFY ?? {}, {
    microtaskMode: 'afterEvaluate',
  });
  private readonly modules = new Map<string, { exports: unknown }>();

  /** The path is absolute. */
  constructor(private readonly path: string) {
    // Standard output may hold a command's JSON.
    this.context.console = new Console(process.stderr);
  }

  /** The module's exports. */
  load(): unknown {
    return this.guard(() => this.evaluate(this.path));
  }

  /** Calls the user's code. Its exception or endless loop becomes an InputError that names the place. */
  guard<Result>(call: () => Result): Result {
    this.context.decodeLensCall = call;
    try {
      return CALL.runInContext(this.context, {
        timeout: 1000 * TIMEOUT_SECONDS,
        displayErrors: false,
      }) as Result;
    } catch (error) {
      throw error instanceof InputError ? error : this.explain(error);
    }
  }

  private evaluate(path: string): unknown {
    const known = this.modules.get(path);
    if (known) return known.exports;
    const module = { exports: {} };
    this.modules.set(path, module);
    const require = (name: string): unknown => {
      const sibling = resolve(dirname(path), `${name.replace(/\.[jt]s$/, '')}.ts`);
      return name.startsWith('.') && existsSync(sibling) ? this.evaluate(sibling) : createRequire(path)(name);
    };
    const options = { filename: path, parsingContext: this.context };
    const body = compileFunction(compile(path), ['module', 'exports', 'require'], options);
    Reflect.apply(body, undefined, [module, module.exports, require]);
    return module.exports;
  }

  private explain(error: unknown): InputError {
    if (codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') {
      const fault = `${basename(this.path)} ran for over ${TIMEOUT_SECONDS} s in one call and was ended`;
      return new InputError(`${fault}. Look for an endless loop.`);
    }
    // A VM context has its own Error class, so `instanceof` would not see this one.
    const { stack = '', message = String(error) } = Object(error) as Partial<Error>;
    const frames = String(stack).split('\n');
    const places = frames.flatMap((frame) =>
      [...this.modules.keys()].flatMap((path) => {
        const line = /^\d+/.exec(frame.split(`${path}:`)[1] ?? '');
        return line ? `${basename(path)}, line ${line[0]}` : [];
      }),
    );
    return failure(places[0] ?? basename(this.path), message);
  }
}

/** Sucrase keeps every line where it was, so a stack's line numbers are the source's. */
function compile(path: string): string {
  let source: Buffer;
  try {
    source = readFileSync(path);
  } catch (error) {
    throw explainFault(error, 'read', path);
  }
  const text = decodeText(source, path);
  try {
    return transform(text, { transforms: ['typescript', 'imports'], disableESTransforms: true }).code;
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number } };
    throw failure(
      `${basename(path)}${loc ? `, line ${loc.line}` : ''}`,
      message.replace(/ \(\d+:\d+\)$/, ''),
    );
  }
}

function failure(place: string, message: unknown): InputError {
  return new InputError(`${place}: ${String(message).split('\n')[0].replace(/\.$/, '')}. Mend the stage.`);
}
