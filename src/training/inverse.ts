import { add, zeros, type Matrix, type MatMul } from '../model/runtime/matmul';

/**
 * (C + penalty × I)⁻¹, for a covariance C whose diagonal has a mean of at most 1. It is by Newton–Schulz, which
 * needs only products.
 */
export async function penalisedInverse(matmul: MatMul, covariance: Matrix, penalty: number): Promise<Matrix> {
  const [size] = covariance.dims;
  const ceiling = size + penalty;
  const [matrix, inverse] = [add(zeros(size, size), covariance), zeros(size, size)];
  for (let at = 0; at < size * size; at += size + 1) {
    matrix.data[at] += penalty;
    inverse.data[at] = 1 / ceiling;
  }
  // The error is (1 − penalty / ceiling) to the power 2ⁿ.
  for (let left = Math.log2(ceiling / penalty) + 3; left > 0; left--) {
    const product = await matmul.times(inverse, await matmul.times(matrix, inverse));
    add(add(inverse, inverse), product, -1);
  }
  return inverse;
}
