//! Eigenvectors by Jacobi's rotations. The arithmetic is our own, so that every machine finds the same directions.

/// An entry off the diagonal counts as zero below this share of the largest entry.
const NEGLIGIBLE: f64 = 1e-17;
const MAX_SWEEPS: usize = 30;

/// Each eigenvalue of the symmetric `matrix`, with its vector of length 1.
pub(super) fn eigenpairs(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let noise = NEGLIGIBLE * matrix.iter().flatten().fold(0.0, |most, entry| entry.abs().max(most));
    let mut vectors: Vec<Vec<f64>> =
        (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
    for _ in 0..MAX_SWEEPS {
        let mut is_diagonal = true;
        for (a, b) in (1..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let [aa, bb, ab] = [matrix[a][a], matrix[b][b], matrix[a][b]];
            if ab.abs() <= noise {
                continue;
            }
            is_diagonal = false;
            let tangent = tangent(aa, bb, ab);
            rotate(&mut vectors, a, b, tangent);
            rotate(&mut matrix, a, b, tangent);
            (matrix[a][a], matrix[b][b]) = (aa - tangent * ab, bb + tangent * ab);
            (matrix[a][b], matrix[b][a]) = (0.0, 0.0);
            let [first, second] = [a, b].map(|k| matrix[k].clone());
            for (row, turned) in matrix.iter_mut().zip(first.into_iter().zip(second)) {
                (row[a], row[b]) = turned;
            }
        }
        if is_diagonal {
            break;
        }
    }
    vectors.into_iter().enumerate().map(|(k, vector)| (matrix[k][k], vector)).collect()
}

/// The tangent of the lesser angle that makes `[[aa, ab], [ab, bb]]` diagonal.
pub(super) fn tangent(aa: f64, bb: f64, ab: f64) -> f64 {
    let cotangent = (bb - aa) / (2.0 * ab);
    cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt())
}

/// Turns rows `a` and `b`, where `a < b`.
pub(super) fn rotate(rows: &mut [Vec<f64>], a: usize, b: usize, tangent: f64) {
    let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
    let sine = cosine * tangent;
    let (before, after) = rows.split_at_mut(b);
    for (x, y) in before[a].iter_mut().zip(&mut after[0]) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}
