// The libraries for Parquet, Arrow and workbooks. The build makes a bundle of this file, so that a run which
// reads none of those formats does not even parse them.
export { CompressionType, setCompressionCodec, tableFromIPC, Type } from '@uwdata/flechette';
export { unzipSync, zipSync } from 'fflate';
export { parquetMetadataAsync, parquetReadObjects, parquetSchema } from 'hyparquet';
export { compressors, decompressZstd } from 'hyparquet-compressors';
export { isListLike, isMapLike } from 'hyparquet/src/schema.js';
export { readSheet } from 'read-excel-file/universal';
export { Parser } from 'saxen';
