/** A model or a lens, as it is now or as a stored file recorded it. */
export interface Revised {
  revision: string;
  /** What the first release called the same files, by a digest that read only samples of the large ones. */
  formerRevision?: string;
}

/** Whether the two are the same weights, whichever release named them. */
export function isSameRevision(a: Revised, b: Revised): boolean {
  return a.revision === b.revision || a.formerRevision === b.revision || a.revision === b.formerRevision;
}
