import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { readText } from '../../files/text';
import { writeAtomically } from '../../files/write';
import type { Trace } from '../../formats/trace';
import { parseTrace, traceInChunks } from '../../formats/trace-file';
import { Throttle } from '../throttle';
import { profileSchema, type OpenTrace, type TraceProfile } from './open-trace';

export const RECENT_TRACES = 20;

/** Of the time for which a trace is growing. */
const WRITING_SHARE = 0.05;

const PROFILE = '.profile.json';
const TRACE = '.trace.json';

/** Keeps recent traces on disk as they change, so that a reload or a crash loses none. */
export class TraceStorage {
  /** True where the trace itself changed, and not just its profile. */
  private readonly unsaved = new Map<OpenTrace, boolean>();
  private writing = Promise.resolve();
  private readonly soon = new Throttle(100, () => void this.flush());
  private lastWriteMs = 0;
  /** Each write is of the whole trace, so one that is growing is written less often the longer that takes. */
  private readonly later = new Throttle(
    () => Math.max(3000, this.lastWriteMs / WRITING_SHARE),
    () => void this.flush(),
  );

  constructor(
    private readonly folder: string,
    private readonly onFault: (error: unknown) => void,
  ) {}

  /** Latest first. */
  async list(): Promise<TraceProfile[]> {
    const names = (await readdir(this.folder).catch(() => [])).filter((name) => name.endsWith(PROFILE));
    const profiles = await Promise.all(names.map((name) => readProfile(join(this.folder, name))));
    return profiles.filter((profile) => profile !== undefined).sort((a, b) => b.shownAt - a.shownAt);
  }

  async read(id: string): Promise<Trace> {
    return parseTrace(await readText(join(this.folder, id + TRACE)));
  }

  keep(open: OpenTrace, traceChanged: boolean): void {
    this.unsaved.set(open, traceChanged || this.unsaved.get(open) === true);
    (open.isFilling ? this.later : this.soon).request();
  }

  /** For a trace that is on disk only. */
  keepProfile(profile: TraceProfile): void {
    this.writing = this.writing.then(() => this.writeProfile(profile)).catch(this.onFault);
  }

  flush(): Promise<void> {
    this.soon.dispose();
    this.later.dispose();
    return (this.writing = this.writing.then(() => this.write()).catch(this.onFault));
  }

  /** Deletes all but the latest traces, and returns the ids of those that went. */
  async prune(): Promise<string[]> {
    const old = (await this.list()).slice(RECENT_TRACES).map(({ id }) => id);
    const paths = old.flatMap((id) => [PROFILE, TRACE].map((suffix) => join(this.folder, id + suffix)));
    await Promise.all(paths.map((path) => rm(path, { force: true }))).catch(this.onFault);
    return old;
  }

  private async write(): Promise<void> {
    for (const [open, traceChanged] of [...this.unsaved]) {
      this.unsaved.delete(open);
      if (!open.trace?.runs.length) continue;
      const path = join(this.folder, open.profile.id + TRACE);
      try {
        await mkdir(this.folder, { recursive: true });
        if (traceChanged) {
          const start = performance.now();
          await writeAtomically(path, traceInChunks(open.trace));
          this.lastWriteMs = performance.now() - start;
        }
        await this.writeProfile(open.profile);
      } catch (error) {
        this.unsaved.set(open, true);
        this.onFault(error);
      }
    }
  }

  private writeProfile(profile: TraceProfile): Promise<void> {
    return writeAtomically(join(this.folder, profile.id + PROFILE), JSON.stringify(profile));
  }
}

async function readProfile(path: string): Promise<TraceProfile | undefined> {
  try {
    return profileSchema.parse(JSON.parse(await readText(path)));
  } catch {
    return undefined;
  }
}
