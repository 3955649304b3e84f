//! Strongly monotone complementarity problems of any size, with a known solution.

use crate::Random;
use ndarray::Array1;
use pcmp_model::linalg::Sparse;

/// Second differences on a grid, and first ones along a `wind`.
pub fn grid(side: usize, wind: f64) -> Sparse {
    let mut matrix = Sparse::new(side * side);
    for i in 0..side * side {
        matrix.add(i, i, 4.0);
        for j in [(i % side > 0).then(|| i - 1), i.checked_sub(side)].into_iter().flatten() {
            let drift = wind * (i as f64).sin();
            matrix.add(i, j, -1.0 - drift);
            matrix.add(j, i, -1.0 + drift);
        }
    }
    matrix
}

/// A dense skew matrix plus a small diagonal.
pub fn skew(random: &mut Random, n: usize) -> Sparse {
    let mut matrix = Sparse::new(n);
    for i in 0..n {
        matrix.add(i, i, 0.01);
        for j in 0..i {
            let entry = random.normal();
            matrix.add(i, j, entry);
            matrix.add(j, i, -entry);
        }
    }
    matrix
}

/// The only solution on `x >= 0` of a strongly monotone `matrix`, and the `q` that makes it so.
pub fn planted(random: &mut Random, matrix: &Sparse) -> (Array1<f64>, Array1<f64>) {
    let signed = Array1::from_shape_fn(matrix.size(), |_| random.normal());
    let x = signed.mapv(|value| value.max(0.0));
    let offset = &x - &signed - matrix.times(x.view());
    (x, offset)
}
