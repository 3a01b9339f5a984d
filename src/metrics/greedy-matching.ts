/**
 * BERTScore's F1, from the cosine of every pair of tokens as [rows, columns]. The first and last token of each
 * text are markers: they can be matched, but are not scored. An empty text scores 0.
 */
export function matchingF1(cosines: ArrayLike<number>, rows: number, columns: number): number {
  if (rows <= 2 || columns <= 2) return 0;
  const [ofRow, ofColumn] = [rows, columns].map((length) => new Float64Array(length).fill(-1));
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const cosine = cosines[row * columns + column];
      if (cosine > ofRow[row]) ofRow[row] = cosine;
      if (cosine > ofColumn[column]) ofColumn[column] = cosine;
    }
  }
  const [precision, recall] = [ofRow, ofColumn].map(
    (best) => best.subarray(1, -1).reduce((total, cosine) => total + cosine) / (best.length - 2),
  );
  return precision + recall === 0 ? 0 : (2 * precision * recall) / (precision + recall);
}
