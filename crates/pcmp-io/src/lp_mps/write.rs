//! A PCMP as an LP file.

use ndarray::Array1;
use pcmp_lp::{Feasibility, Prepared};
use pcmp_model::scaled::{Frame, SparseQuadratic, exact_divisor};
use pcmp_model::{Control, MAX_DENSE_VARIABLES, Piece, Problem};
use std::collections::BTreeSet;

/// Some readers limit a line's length.
const TERMS_PER_LINE: usize = 5;

/// A variable is far from the origin at this many times the half width of its range. Expanding its square then
/// costs four digits.
const FAR: f64 = 100.0;

/// The variables as the quadratic functions see them.
struct Columns {
    /// For each variable that is far from the origin, a point within its range; otherwise 0.
    origin: Array1<f64>,
    /// The variables' names, and then that of the extra one.
    names: Vec<String>,
    /// For each variable, the name of its offset from the origin, which is its own if that is 0.
    offsets: Vec<String>,
}

/// `problem` for other solvers: one piece as the objective, and several in
/// epigraph form. Names that the format cannot hold are replaced.
///
/// The format has no parentheses, and `(x - c)^2` loses its digits if it is expanded for a large `c`. So a
/// variable far from the origin gets a second one for its offset, in which the squares are written.
pub(crate) fn text(problem: &Problem, variables: &[String], is_minimization: bool) -> String {
    let extra = if problem.pieces().len() > 1 { "least" } else { "constant" };
    let columns = Columns::of(variables, extra, far_origin(problem));
    let names = &columns.names;
    let sign = if is_minimization { -1.0 } else { 1.0 };
    let domain = problem.domain();
    let extra = &names[problem.dimension()];
    let mut rows = Vec::new();
    let mut extra_bound = None;
    let objective = match problem.pieces() {
        [only] => {
            let (mut terms, constant) = terms(only, sign, true, &columns);
            // Gurobi would take a bare number for a variable's name.
            if constant != 0.0 {
                terms.insert(problem.dimension(), format!("{constant:+e} {extra}"));
                extra_bound = Some(format!(" {extra} = 1\n"));
            }
            terms
        }
        pieces => {
            for (number, piece) in (1..).zip(pieces) {
                let (terms, constant) = terms(piece, -1.0, false, &columns);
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
    for (number, function) in
        (1..).zip(domain.curved().iter().chain(problem.nonconvex_constraints()))
    {
        let (terms, constant) = terms(function, 1.0, false, &columns);
        rows.push(line(
            &format!("curved{number}"),
            [terms, vec![format!("<= {:e}", 0.0 - constant)]].concat(),
        ));
    }
    let mut bounds: Vec<String> = (0..problem.dimension())
        .map(|j| format!(" {:+e} <= {} <= {:+e}\n", domain.lower()[j], names[j], domain.upper()[j]))
        .collect();
    for (j, &origin) in columns.origin.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
        let offset = &columns.offsets[j];
        rows.push(format!(" offset{}: {} - {offset} = {origin:e}\n", j + 1, names[j]));
        let [lower, upper] = [domain.lower()[j], domain.upper()[j]].map(|end| end - origin);
        bounds.push(format!(" {lower:+e} <= {offset} <= {upper:+e}\n"));
    }
    bounds.extend(extra_bound);
    let sense = if is_minimization { "Minimize" } else { "Maximize" };
    format!(
        "{sense}\n{}Subject To\n{}Bounds\n{}End\n",
        line("objective", objective),
        rows.concat(),
        bounds.concat()
    )
}

/// The [`origin`](Columns::origin) of the variables that stand in a quadratic term.
fn far_origin(problem: &Problem) -> Array1<f64> {
    let (n, domain) = (problem.dimension(), problem.domain());
    let zero = Array1::zeros(n);
    let mut is_squared = vec![false; n];
    for function in
        problem.pieces().iter().chain(domain.curved()).chain(problem.nonconvex_constraints())
    {
        for (i, j, _) in SparseQuadratic::new(function, &Frame::at(zero.clone())).quadratic {
            (is_squared[i], is_squared[j]) = (true, true);
        }
    }
    let run = Control::new().start();
    let (center, reach) = match pcmp_lp::prepare(&problem.convex_outline(), &run) {
        Ok(Prepared::Ready(scaled)) => {
            (scaled.frame().origin().to_owned(), scaled.frame().scale().to_owned())
        }
        // Without a box, only a point of the domain tells where it lies.
        _ => match (n <= MAX_DENSE_VARIABLES).then(|| pcmp_lp::find_point(domain, &run)) {
            Some(Feasibility::Point(point)) => (point, Array1::ones(n)),
            _ => (
                pcmp_lp::propagate(domain).map_or(zero, |own| own.clamp(Array1::zeros(n).view())),
                Array1::ones(n),
            ),
        },
    };
    Array1::from_shape_fn(n, |j| match exact_divisor(reach[j]) {
        _ if !is_squared[j] || center[j].abs() <= FAR * reach[j] => 0.0,
        step if reach[j] > 0.0 => (center[j] / step).round() * step,
        _ => center[j],
    })
}

impl Columns {
    fn of(variables: &[String], extra: &str, origin: Array1<f64>) -> Self {
        let far = || (0..variables.len()).filter(|&j| origin[j] != 0.0);
        let wanted = variables.iter().cloned().chain([extra.to_owned()]);
        let mut names = safe_names(wanted.chain(far().map(|j| format!("{}_offset", variables[j]))));
        let mut offsets = names[..variables.len()].to_vec();
        far().zip(names.split_off(variables.len() + 1)).for_each(|(j, name)| offsets[j] = name);
        Self { origin, names, offsets }
    }
}

fn line(label: &str, terms: Vec<String>) -> String {
    format!(
        " {label}: {}\n",
        terms.chunks(TERMS_PER_LINE).map(|chunk| chunk.join(" ")).collect::<Vec<_>>().join("\n   ")
    )
}

/// The terms of `sign * piece`, and its constant. An objective's bracket is halved, and it lists
/// every variable, which fixes their order.
fn terms(piece: &Piece, sign: f64, is_objective: bool, columns: &Columns) -> (Vec<String>, f64) {
    let n = piece.dimension();
    let form = SparseQuadratic::new(piece, &Frame::at(columns.origin.clone()));
    let mut slopes = vec![0.0; n];
    form.linear.iter().for_each(|&(j, slope)| slopes[j] = slope);
    let term = |slope: f64, name: &str| format!("{:+e} {name}", sign * slope + 0.0);
    let is_far = |j: usize| columns.origin[j] != 0.0;
    let own = (0..n).map(|j| (j, if is_far(j) { 0.0 } else { slopes[j] }));
    let own = own
        .filter(|own| is_objective || own.1 != 0.0)
        .map(|(j, slope)| term(slope, &columns.names[j]));
    let names = &columns.offsets;
    let of_offsets =
        (0..n).filter(|&j| is_far(j) && slopes[j] != 0.0).map(|j| term(slopes[j], &names[j]));
    let mut terms: Vec<String> = own.chain(of_offsets).collect();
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

/// Distinct names that every reader takes.
fn safe_names(wanted: impl Iterator<Item = String>) -> Vec<String> {
    const RESERVED: &str = "bin binaries binary bound bounds end free gen general generals inf infinity integer integers max maximize maximum min minimize minimum nan semi semis sos st subject such";
    let mut used = BTreeSet::new();
    let safe = |name: String| {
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
    wanted.map(safe).collect()
}
