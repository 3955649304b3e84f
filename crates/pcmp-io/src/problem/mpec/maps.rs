//! Expressions as the maps that the MPEC solver takes.

use pcmp_expr::Tape;
use pcmp_model::functions::Converted;
use std::sync::Arc;
use vip_mpec::Map;

/// The tape times `sign`, with its exact derivatives and its ranges.
pub(super) fn to_map(tape: Tape, sign: f64) -> Map {
    if sign == 1.0 {
        return Map::of(tape);
    }
    Map::of(Converted { factors: vec![sign; tape.n_outputs()], given: Arc::new(tape), units: None })
}
