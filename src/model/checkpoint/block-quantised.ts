// Weights that a file holds as small integers, with a scale for each block of a row.

/** What all tensors of one stored type have in common. */
export interface BlockFormat {
  /** How many weights of a row share a scale and an offset. */
  block: number;
  /** The codes lie between these two, which are codes too. */
  lowest: number;
  highest: number;
  hasOffsets: boolean;
}

/** Some rows, with nothing rounded: weight = scale × code + offset. */
export interface BlockRows {
  /** [rows, width] */
  codes: Int8Array;
  /** [rows, width / block] */
  scales: Float32Array;
  offsets?: Float32Array;
}
