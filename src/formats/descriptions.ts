// What the engine tells of a data set and of the metrics, so that an experiment can be set up without their code.

export interface ColumnDescription {
  /** A column's name, or a path into one, such as `doc.question`. */
  name: string;
  /** A `list` holds texts, and a `conversation` holds messages in OpenAI's or ShareGPT's shape. */
  kind: 'text' | 'list' | 'conversation';
  /** The start of its first value. */
  preview: string;
  /** In characters. For a list, of its first item, and for a conversation, of its last message. */
  meanLength: number;
  /** How many of the rows have nothing in it. */
  emptyRows: number;
  /** Whether most texts mark a final answer, as worked solutions do with `####` or `\boxed{}`. */
  marksAnswer?: boolean;
  /** Whether every conversation ends with an assistant's message. */
  endsInReply?: boolean;
}

export interface DataSetDescription {
  columns: ColumnDescription[];
  /** How many rows were read. */
  rows: number;
  hasMoreRows: boolean;
}

export interface MetricDescription {
  /** Of a family such as pass@K, one member. */
  name: string;
  explanation: string;
  /** What it needs beside the generated text. The `encoder` is a second model. */
  needs: ('answer' | 'reference' | 'encoder')[];
  /** How many samples of each prompt it needs. */
  samples: number;
  /** With fewer rows, the report marks its score as too uncertain to rank by. Absent if it is the usual number. */
  minimumRows?: number;
}

/** How many samples of each prompt a metric needs: the K of a name such as pass@K, or one. */
export function samplesNeededBy(metric: string): number {
  return Number(/@(\d+)$/.exec(metric)?.[1] ?? 1);
}
