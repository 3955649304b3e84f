//! SVG pictures of pcmp's problems and searches.
//!
//! ```
//! use ndarray::array;
//! use pcmp_model::scaled::Bounds;
//! use pcmp_model::{Domain, Piece, Problem};
//! use pcmp_plot::PcmpPicture;
//!
//! let domain = Domain::boxed(array![0.0, 0.0], array![4.0, 3.0])?;
//! let problem = Problem::new(vec![Piece::squared_distance(array![1.0, 1.0], 1.0, 0.0)?], domain)?;
//!
//! let picture = PcmpPicture::new(&problem, array![4.0, 3.0], Bounds::of(problem.domain()));
//! assert!(picture.title("One <point>").to_svg().contains("One &lt;point&gt;"));
//! # Ok::<(), pcmp_model::ModelError>(())
//! ```

mod axes;
mod chart;
mod figure;
mod globe;
mod map;
mod pcmp;
mod roads;
mod slice;
mod vi;

pub use map::MapPicture;
pub use pcmp::PcmpPicture;
pub use roads::RoadPicture;
pub use vi::ViPicture;
pub use {pcmp_model, pcmp_site, vip_model, vip_traffic};
