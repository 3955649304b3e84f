//! Starts in staggered rows. The best layouts of many places on a plane are such rows with a few flaws, which random starts rarely reach.

use super::goal::{Effort, Goal};
use crate::ground::Ground;
use fastrand::Rng;

/// The rows are made denser at most so many times, in search of enough allowed points.
const MAX_ATTEMPTS: usize = 8;

/// Up to `count` allowed points with about half the `radius` of room or more; none unless the ground is a plane.
pub(super) fn staggered(
    ground: &dyn Ground,
    goal: Goal,
    radius: f64,
    random: &mut Rng,
    effort: &mut Effort,
) -> Vec<f64> {
    let Some([lower, upper]) = ground.extent().filter(|_| goal.metric.n == 2) else {
        return Vec::new();
    };
    let (along, has_short_rows) = (random.usize(..2), random.bool());
    let [length, height] = [along, 1 - along].map(|axis| upper[axis] - lower[axis]);
    let (stretch, surplus) = (0.9 + 0.2 * random.f64(), random.f64() - 0.3);
    let wanted = goal.count as f64 + surplus * (goal.count as f64).sqrt();
    let (mut n_points, mut points) = (wanted, Vec::new());
    for _ in 0..MAX_ATTEMPTS {
        let n_rows = (stretch * (n_points * height / length / 0.75_f64.sqrt()).sqrt())
            .round()
            .max(2.0)
            .min(n_points.ceil());
        // Each second row is shifted by half a step. It then has a point fewer, or ends where the others would.
        let n_columns =
            (n_points / n_rows + if has_short_rows { 0.5 } else { 0.0 }).round().max(2.0) as usize;
        let n_half_steps = 2 * n_columns - 1 - usize::from(has_short_rows);
        points.clear();
        for row in 0..n_rows as usize {
            for half_steps in (row % 2..=n_half_steps).step_by(2) {
                let mut p = [0.0; 2];
                p[along] = lower[along] + length * half_steps as f64 / n_half_steps as f64;
                p[1 - along] = lower[1 - along] + height * row as f64 / (n_rows - 1.0).max(1.0);
                points
                    .extend(ground.room(&p, true).filter(|&room| room >= 0.5 * radius).map(|_| p));
            }
        }
        effort.spent += n_points as u64 * ground.cost();
        if points.len() as f64 >= wanted - n_rows {
            break;
        }
        n_points *= (wanted / points.len() as f64).min(2.0);
    }
    random.shuffle(&mut points);
    points.truncate(goal.count);
    points.concat()
}
