//! Formula (15) of the report: the point of a level set that lies farthest along a direction.
//!
//! `cargo run -p pcmp-model --example formula15`

#![allow(clippy::print_stdout)]

use pcmp_model::Piece;
use pcmp_model::ndarray::array;
use pcmp_model::scaled::Frame;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // f(x, y) = x^2 + 4 y^2, whose level set at 4 is an ellipse with the half-axes 2 and 1.
    let piece =
        Piece::quadratic(array![[2.0, 0.0], [0.0, 8.0]].view(), array![0.0, 0.0].view(), 0.0)?;
    let function = piece.in_frame(&Frame::at(array![0.0, 0.0]));

    for direction in [array![1.0, 0.0], array![0.0, 1.0], array![1.0, 1.0]] {
        let point = function
            .principal_axes()
            .farthest(direction.view(), 4.0)
            .ok_or("the set is endless")?;
        let tangent = function.tangent_below(point.view(), 4.0);
        println!(
            "along {direction}: {point:.4}, with the tangent {:.4}'x = {:.4}",
            tangent.normal, tangent.offset
        );
        assert!((piece.value(point.view()) - 4.0).abs() < 1e-12);
    }
    Ok(())
}
