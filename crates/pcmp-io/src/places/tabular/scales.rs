//! The units and directions that the headers give to the coordinates.

use super::angles::{Axis, hemisphere};
use crate::places::notes::{self, Note, StatedUnit};
use crate::places::origin::System;
use crate::table::spelling;
use crate::table::units::{Unit, split};

/// How the numbers in the coordinate columns become coordinates.
pub(super) struct Scales {
    /// For each column, the factor of a plain number. It is negative for degrees west or south.
    pub(super) factors: Vec<f64>,
    /// The unit of plane coordinates after that.
    pub(super) unit: Option<Unit>,
    pub(super) system: System,
    /// The names of the coordinates.
    pub(super) names: Vec<String>,
}

impl Scales {
    pub(super) fn as_written(headers: Vec<String>, system: System) -> Self {
        Self { factors: vec![1.0; headers.len()], unit: None, system, names: headers }
    }

    /// `headers` are those of the coordinate columns, a longitude's before its latitude's.
    pub(super) fn of(headers: Vec<String>, system: System) -> Result<Self, String> {
        let stated: Vec<Option<StatedUnit>> =
            headers.iter().map(|own| StatedUnit::of(own)).collect();
        let is_angle =
            |own: &Option<StatedUnit>| matches!(own, Some(StatedUnit { unit: Unit::Angle(_), .. }));
        let has_angles = !matches!(system, System::Numbers) && stated.iter().take(2).all(is_angle);
        let mut scales = Self::as_written(headers, system);
        if matches!(scales.system, System::Degrees) || (has_angles && stated.len() == 2) {
            scales.system = System::Degrees;
            scales.turn_to_degrees()?;
        } else if has_angles {
            scales.turn_to_degrees()?;
        } else {
            scales.turn_to_one_unit(&stated)?;
        }
        Ok(scales)
    }

    fn turn_to_degrees(&mut self) -> Result<(), String> {
        let words = [0, 1].map(|k| spelling::words(&self.names[k]));
        for (k, axis) in [Axis::Longitude, Axis::Latitude].into_iter().enumerate() {
            let header = &self.names[k];
            let note = Note::of(header);
            let sign_of =
                |letter: char| hemisphere(letter).filter(|side| side.0 == axis).map(|side| side.1);
            // `lon_w` may be degrees west, or the western side of a box. In `lon_s, lat_s`, it is neither.
            let own_words = words[k].iter().filter(|word| !words[1 - k].contains(word));
            let mut hints = own_words.filter_map(|word| sign_of(notes::direction(word)?));
            let sign = match note.direction {
                Some(letter) => sign_of(letter),
                None => hints.all(|sign| sign > 0.0).then_some(1.0),
            };
            let size = note.unit.map_or(Some(1.0), |unit| unit.factor_to(&Unit::Angle(1.0)));
            self.factors[k] = sign.zip(size).map(|(sign, size)| sign * size).ok_or_else(|| {
                format!(
                    "the unit or direction of `{header:.60}` is not clear: write it as in `lon (°W)` or \
                     `lat (rad)`, or give --ignore-units for degrees east and north"
                )
            })?;
            if self.factors[k] != 1.0 {
                self.names[k] = ["longitude", "latitude"][k].to_owned();
            }
        }
        Ok(())
    }

    /// The unit is that of the first coordinate. The factors of a design are measured as they are, unless
    /// they are lengths.
    fn turn_to_one_unit(&mut self, stated: &[Option<StatedUnit>]) -> Result<(), String> {
        let is_design = matches!(self.system, System::Numbers);
        let is_used = |own: &&StatedUnit| !is_design || matches!(own.unit, Unit::Length(_));
        let considered = if is_design { stated.len() } else { 2 };
        let base = stated.iter().take(considered).flatten().find(is_used);
        for (k, own) in stated.iter().enumerate() {
            let Some(own) = own.as_ref().filter(is_used) else { continue };
            self.factors[k] = own.factor_to(base.map(|base| &base.unit))?;
            if let Some(base) = base.filter(|_| self.factors[k] != 1.0) {
                let [name, unit] = [split(&own.header).0, split(&base.header).1];
                self.names[k] = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
            }
        }
        self.unit = base.map(|base| base.unit.clone());
        if matches!((&self.system, &self.unit), (System::Unknown, Some(Unit::Length(_)))) {
            self.system = System::Grid;
        }
        Ok(())
    }
}
