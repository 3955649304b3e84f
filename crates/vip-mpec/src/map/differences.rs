//! Derivatives by differences.

use ndarray::{Array1, Array2, ArrayView1};

/// The first `n_columns` of the Jacobian of `function`, by differences of relative size `step`:
/// central ones, or one-sided where the function is undefined on a side.
pub(crate) fn differences(
    function: impl Fn(ArrayView1<f64>) -> Option<Array1<f64>>,
    v: ArrayView1<f64>,
    n_columns: usize,
    step: f64,
) -> Option<Array2<f64>> {
    let here = function(v)?;
    let mut moved = v.to_owned();
    let mut jacobian = Array2::zeros((here.len(), n_columns));
    for j in 0..n_columns {
        let [ahead, behind] = [step, -step].map(|step| {
            moved[j] = v[j] + step * (1.0 + v[j].abs());
            function(moved.view()).map_or((v[j], here.clone()), |value| (moved[j], value))
        });
        moved[j] = v[j];
        if ahead.0 > behind.0 {
            jacobian.column_mut(j).assign(&((ahead.1 - behind.1) / (ahead.0 - behind.0)));
        }
    }
    Some(jacobian)
}
