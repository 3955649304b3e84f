use super::*;

const ATOMS: [Atom; 18] = [
    Atom::Exp,
    Atom::Log,
    Atom::Power(2.0),
    Atom::Power(3.0),
    Atom::Power(6.0),
    Atom::Power(0.5),
    Atom::Power(0.6),
    Atom::Power(1.7),
    Atom::Power(-1.0),
    Atom::Abs,
    Atom::Entropy,
    Atom::Cosh,
    Atom::Sinh,
    Atom::Tanh,
    Atom::Atan,
    Atom::Asinh,
    Atom::Sin,
    Atom::Cos,
];

/// Any composition of three forms, convex or not.
fn generate(random: &mut fastrand::Rng) -> Composite {
    let mut composite = Composite::default();
    (0..3).for_each(|j| _ = composite.push_form(&Polynomial::variable(j)));
    for _ in 0..random.usize(1..6) {
        let (operation, count) = match random.usize(..8) {
            0 => (Operation::Sum((0..3).map(|_| 4.0 * random.f64() - 2.0).collect()), 3),
            1 => (Operation::Max, 3),
            2 => (Operation::LogSumExp, 3),
            3 => (Operation::Product, 2),
            _ => (Operation::Apply(ATOMS[random.usize(..ATOMS.len())]), 1),
        };
        let last = composite.nodes.len() - 1;
        let others = (1..count).map(|_| random.usize(..=last));
        composite.push(operation, [last].into_iter().chain(others).collect());
    }
    composite
}

/// The value, unless an argument is outside its function's domain or a node overflows.
fn defined_value(composite: &Composite, forms: &[f64]) -> Option<f64> {
    let values = composite.node_values(forms);
    let is_defined = |node: &Node| match node.operation {
        Operation::Apply(atom) => !atom.needs_nonnegative() || values[node.arguments[0]] > 0.0,
        _ => true,
    };
    let is_finite = values.iter().all(|value| value.is_finite());
    (is_finite && composite.nodes.iter().all(is_defined)).then(|| values[values.len() - 1])
}

#[test]
fn ranges_planes_and_narrowing_hold_at_every_point() {
    let mut n_points = 0;
    for seed in 0..60_000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let composite = generate(&mut random);
        let (reach, width) =
            ([1.0, 5.0, 900.0][seed as usize % 3], 10.0_f64.powi(random.i32(-6..2)));
        let ranges =
            [(); 3].map(|()| reach * (1.5 * random.f64() - 0.5)).map(|at| (at, at + width));
        let mut point = || {
            ranges.map(|(lower, upper)| {
                [lower, upper, lower + width * random.f64()][random.usize(..3)]
            })
        };
        let mut envelope = Envelope::new(&composite);
        let (least, greatest) = envelope.enclose(|k| ranges[k]);
        let planes = [1.0, -1.0].map(|sign| (sign, envelope.plane(sign, &point())));
        for _ in 0..10 {
            let forms = point();
            let Some(value) = defined_value(&composite, &forms) else { continue };
            n_points += 1;
            assert!(least <= value && value <= greatest, "{seed}: {least} {value} {greatest}");
            for (sign, plane) in &planes {
                let rise: f64 = plane.weights.iter().zip(forms).map(|(w, u)| w * u).sum();
                let height = plane.constant + rise + plane.margin;
                assert!(height.is_nan() || sign * value <= height, "{seed}: {value} {height}");
            }
            let mut narrow = envelope.clone();
            let slack = 1e-9 * (1.0 + value.abs());
            assert!(narrow.narrow((value - slack, value + slack)), "{seed}");
            for (k, form) in forms.into_iter().enumerate() {
                let (lower, upper) = narrow.form_range(k);
                assert!(lower <= form && form <= upper, "{seed}: {lower} {form} {upper}");
            }
        }
    }
    assert!(n_points > 30_000, "{n_points}");
}

#[test]
fn a_plane_closes_in_on_a_smooth_function_quadratically() {
    for atom in ATOMS {
        let mut composite = Composite::default();
        let form = composite.push_form(&Polynomial::variable(0));
        composite.push(Operation::Apply(atom), vec![form]);
        let mut envelope = Envelope::new(&composite);
        envelope.enclose(|_| (0.7 - 1e-4, 0.7 + 1e-4));
        let plane = envelope.plane(1.0, &[0.7]);
        let error = plane.constant + 0.7 * plane.weights[0] + plane.margin - atom.value(0.7);
        assert!((0.0..1e-7).contains(&error), "{atom:?} {error}");
    }
}
