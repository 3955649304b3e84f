//! A PCMP as an LP file.

use crate::PcmpFile;
use ndarray::Array1;
use pcmp_model::scaled::{Frame, SparseQuadratic};
use pcmp_model::{Piece, Problem};
use std::collections::BTreeSet;

/// Some readers limit a line's length.
const TERMS_PER_LINE: usize = 5;

/// `problem`, which `file` states, for other solvers: one piece as the objective, and several in
/// epigraph form. Names that the format cannot hold are replaced.
pub fn to_lp(file: &PcmpFile, problem: &Problem) -> String {
    let extra = if problem.pieces().len() > 1 { "least" } else { "constant" };
    let names = names(file.names().variables(), extra);
    let sign = file.sign();
    let domain = problem.domain();
    let extra = &names[problem.dimension()];
    let mut rows = Vec::new();
    let mut extra_bound = None;
    let objective = match problem.pieces() {
        [only] => {
            let (mut terms, constant) = terms(only, sign, true, &names);
            // Gurobi would take a bare number for a variable's name.
            if constant != 0.0 {
                terms.insert(problem.dimension(), format!("{constant:+e} {extra}"));
                extra_bound = Some(format!(" {extra} = 1\n"));
            }
            terms
        }
        pieces => {
            for (number, piece) in (1..).zip(pieces) {
                let (terms, constant) = terms(piece, -1.0, false, &names);
                rows.push(line(
                    &format!("piece{number}"),
                    [
                        vec![format!("{sign:+} {extra}")],
                        terms,
                        vec![format!("<= {:e}", 0.0 - constant)],
                    ]
                    .concat(),
                ));
            }
            extra_bound = Some(format!(" {extra} free\n"));
            vec![extra.clone()]
        }
    };
    for (number, row) in (1..).zip(domain.rows()) {
        let mut terms: Vec<String> =
            row.terms().iter().map(|&(j, a)| format!("{a:+e} {}", names[j])).collect();
        terms.extend(terms.is_empty().then(|| format!("0 {}", names[0])));
        let sides = if row.lower() == row.upper() {
            vec![("", "=", row.upper())]
        } else {
            vec![("_low", ">=", row.lower()), ("", "<=", row.upper())]
        };
        for (suffix, relation, limit) in sides.into_iter().filter(|side| side.2.is_finite()) {
            rows.push(line(
                &format!("row{number}{suffix}"),
                [terms.clone(), vec![format!("{relation} {limit:e}")]].concat(),
            ));
        }
    }
    for (number, function) in (1..).zip(domain.curved()) {
        let (terms, constant) = terms(function, 1.0, false, &names);
        rows.push(line(
            &format!("curved{number}"),
            [terms, vec![format!("<= {:e}", 0.0 - constant)]].concat(),
        ));
    }
    let mut bounds: Vec<String> = (0..problem.dimension())
        .map(|j| format!(" {:+e} <= {} <= {:+e}\n", domain.lower()[j], names[j], domain.upper()[j]))
        .collect();
    bounds.extend(extra_bound);
    let sense = if file.is_minimization() { "Minimize" } else { "Maximize" };
    format!(
        "{sense}\n{}Subject To\n{}Bounds\n{}End\n",
        line("objective", objective),
        rows.concat(),
        bounds.concat()
    )
}

fn line(label: &str, terms: Vec<String>) -> String {
    format!(
        " {label}: {}\n",
        terms.chunks(TERMS_PER_LINE).map(|chunk| chunk.join(" ")).collect::<Vec<_>>().join("\n   ")
    )
}

/// The terms of `sign * piece`, and its constant. An objective's bracket is halved, and it lists
/// every variable, which fixes their order.
fn terms(piece: &Piece, sign: f64, is_objective: bool, names: &[String]) -> (Vec<String>, f64) {
    let form = SparseQuadratic::new(piece, &Frame::at(Array1::zeros(piece.dimension())));
    let mut slopes = vec![0.0; piece.dimension()];
    form.linear.iter().for_each(|&(j, slope)| slopes[j] = slope);
    let linear = slopes.into_iter().enumerate().filter(|term| is_objective || term.1 != 0.0);
    let mut terms: Vec<String> =
        linear.map(|(j, slope)| format!("{:+e} {}", sign * slope + 0.0, names[j])).collect();
    let factor = sign * if is_objective { 2.0 } else { 1.0 };
    // SCIP takes no space after `^`.
    let square = |(i, j, entry): (usize, usize, f64)| match i == j {
        true => format!("{:+e} {} ^2", factor * entry, names[i]),
        false => format!("{:+e} {} * {}", factor * entry, names[i], names[j]),
    };
    let mut products = form.quadratic;
    products.sort_by_key(|term| term.0 != term.1);
    if !products.is_empty() {
        terms.push("+ [".into());
        terms.extend(products.into_iter().map(square));
        terms.push(if is_objective { "] / 2" } else { "]" }.into());
    }
    (terms, sign * form.constant + 0.0)
}

/// Distinct names that every reader takes, for the variables and an `extra` one.
fn names(variables: &[String], extra: &str) -> Vec<String> {
    const RESERVED: &str = "bin binaries binary bound bounds end free gen general generals inf infinity integer integers max maximize maximum min minimize minimum nan semi semis sos st subject such";
    let mut used = BTreeSet::new();
    let safe = |name: &str| {
        let mut name: String = name
            .chars()
            .take(200)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        let lower = name.to_lowercase();
        let looks_like_number = name.starts_with(|c: char| c.is_ascii_digit())
            || lower.starts_with("inf")
            || lower.starts_with("nan");
        if looks_like_number || RESERVED.split(' ').any(|word| word == lower) {
            name.insert(0, '_');
        }
        while !used.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    variables.iter().map(String::as_str).chain([extra]).map(safe).collect()
}
