use super::*;
use crate::{Proof, prove_minimum};
use ndarray::Array1;
use pcmp_model::scaled::Frame;
use pcmp_model::{Control, Domain, Piece};
use pcmp_testkit::{Random, assert_close};

type Rows = Vec<Vec<(usize, f64)>>;

/// Few distinct entries and repeated rows make ties and singular bases.
fn rows(random: &mut Random, n: usize) -> Rows {
    let sparsity = 1 + random.below(6);
    let mut rows: Rows = Vec::new();
    for _ in 0..random.below(2 * n) {
        let entry =
            |j| (random.below(sparsity) == 0).then(|| (j, [-1.0, 0.5, 1.0][random.below(3)]));
        let row = (0..n).filter_map(entry).collect();
        let repeated = rows.last().filter(|_| random.below(8) == 0).cloned();
        rows.push(repeated.unwrap_or(row));
    }
    rows
}

/// Clarabel's maximum, or `None` if there is no point.
fn reference(rows: &Rows, lp: &Simplex) -> Option<f64> {
    let n = lp.matrix.n_structural();
    let mut domain =
        Domain::boxed(lp.lower[..n].to_vec().into(), lp.upper[..n].to_vec().into()).unwrap();
    for (i, row) in rows.iter().enumerate() {
        domain.add_sparse_row(row.clone(), lp.lower[n + i], lp.upper[n + i]).unwrap();
    }
    let origin = Array1::zeros(n);
    let costs = -Array1::from(lp.costs[..n].to_vec());
    let objective = Piece::affine(costs.view(), 0.0).unwrap().in_frame(&Frame::at(origin.clone()));
    match prove_minimum(&domain, &objective, origin.view(), &Control::new().start()) {
        Proof::Bound { x, .. } => Some(-costs.dot(&x)),
        Proof::Empty => None,
        other => panic!("{other:?}"),
    }
}

#[test]
fn it_agrees_with_clarabel_as_costs_bounds_and_entries_change() {
    let run = Control::new().start();
    let mut n_empty = 0;
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let n = 1 + random.below(if seed % 10 == 0 { 150 } else { 20 });
        let mut rows = rows(&mut random, n);
        let limits = (0..rows.len())
            .map(|_| [(0.0, 0.0), (-0.5, 0.25), (-200.0, 0.5), (-1.0, 200.0)][random.below(4)]);
        let (lower, upper) = vec![(-1.0, 1.0); n].into_iter().chain(limits).unzip();
        let program = Program {
            matrix: Matrix::new(n, &rows),
            lower,
            upper,
            row_margins: vec![1e-14; rows.len()],
        };
        let mut lp = Simplex::new(&program, 1.0);
        let mut first = None;
        for round in 0..6 {
            for j in 0..n {
                if round == 0 || random.below(4) == 0 {
                    let lower = if round > 0 && random.below(n) < 3 { 0.3 } else { -1.0 };
                    lp.set_column(j, lower, 1.0, random.below(5) as f64 - 2.0);
                }
            }
            if let (3, Some(row)) = (round, rows.first_mut()) {
                row.iter_mut().for_each(|entry| entry.1 = random.between(-1.0, 1.0));
                lp.set_entries(0, row.iter().copied());
            }
            if let (5, Some(start)) = (round, &first) {
                lp.load(start);
            }
            let end = lp.solve(f64::NEG_INFINITY, program.patience(), &run);
            first.get_or_insert_with(|| lp.save());
            let Some(maximum) = reference(&rows, &lp) else {
                assert_eq!(end, End::Infeasible, "seed {seed}");
                n_empty += 1;
                continue;
            };
            assert_eq!(end, End::Optimal, "seed {seed}");
            let bound = lp.certify(2.0 * n as f64).bound;
            assert_close(bound, maximum, 1e-4);
            // Beyond Clarabel's digits, a feasible point of the same value confirms the bound.
            assert_close(vectors::dot(&lp.costs, lp.x()), bound, 1e-7);
            let x = &lp.x()[..n];
            let sums = rows.iter().map(|row| row.iter().map(|&(j, a)| a * x[j]).sum());
            for (j, value) in x.iter().copied().chain(sums).enumerate() {
                assert!(lp.lower[j] - 1e-9 <= value && value <= lp.upper[j] + 1e-9, "seed {seed}");
            }
        }
    }
    assert!((50..500).contains(&n_empty), "{n_empty}");
}
