/** For help texts and file pickers. It has its own file so that they need not load the readers. */
export const DATA_SET_FORMATS = 'JSONL, JSON, CSV, TSV or plain text, also gzipped; Parquet, Arrow or xlsx';
