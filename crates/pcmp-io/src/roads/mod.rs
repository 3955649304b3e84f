//! Road networks with their trips, classes, turns and places, and the measures of a design.

mod assembly;
mod classes;
mod context;
mod demand;
mod files;
mod gmns;
mod ids;
mod input;
mod links;
mod located;
mod map;
mod matrix;
mod measures;
mod nodes;
mod options;
mod periods;
mod table;
mod tntp;
mod trips;
mod turns;
mod unread;
mod uses;
mod write;
mod zones;

pub use files::RoadFiles;
pub use input::RoadInput;
pub use options::{CapacityBasis, MatrixRows, MeasureOptions, RoadOptions};
pub use write::RoadTables;
