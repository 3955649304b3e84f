//! The report's three escapes, each tried once from the same local maximum.
//!
//! `cargo run -p pcmp-clco --example clco_steps`

#![allow(clippy::print_stdout)]

use pcmp_clco::pcmp_local::LocalSearch;
use pcmp_clco::pcmp_lp::{Prepared, prepare_tightly};
use pcmp_clco::pcmp_model::ndarray::array;
use pcmp_clco::pcmp_model::{Control, Domain, Piece, Problem};
use pcmp_clco::{
    Escape, InclusionExclusion, InnerApproximation, LocalMaximum, OuterApproximation, Settings,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Three hazards on a road. The gap between the first two is narrow, and the next is wide.
    let pieces = [0.0, 2.0, 10.0].map(|x| Piece::squared_distance(array![x, 0.0], 1.0, 0.0));
    let road = Domain::boxed(array![0.0, 0.0], array![10.0, 1.0])?;
    let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, road)?;

    let run = Control::new().start();
    let Prepared::Ready(scaled) = prepare_tightly(&problem, &run)? else {
        return Err("the domain is empty".into());
    };
    let settings = Settings::default();
    let local = LocalSearch::new(&scaled, &settings.local, &run);
    let climb = local.maximum(local.evaluate(scaled.frame().to_scaled(array![0.5, 0.5].view())));
    println!("local maximum: {:.4}", climb.top().value);

    let mut at = LocalMaximum::new(&scaled, climb.top().clone(), &settings, &run);
    let escapes: [(&str, &dyn Escape); 3] = [
        ("inner", &InnerApproximation),
        ("outer", &OuterApproximation),
        ("inclusion-exclusion", &InclusionExclusion),
    ];
    for (name, escape) in escapes {
        let proposal = at.try_escape(escape);
        let better = proposal.point.ok_or("no better point")?;
        println!("{name}: {:.4}, after {} cuts", better.value, proposal.cuts.len());
        assert!(better.value > climb.top().value);
    }
    Ok(())
}
