//! A table of the classes of vehicles.

use super::context::Context;
use super::located::Located;
use super::periods;
use super::table::{Column, RoadTable};
use super::unread::Suspects;
use super::uses::Use;
use crate::Source;
use crate::source::Fault;
use crate::table::Beginning;
use crate::table::spelling::letters;
use vip_traffic::{Class, MAX_CLASSES};

const NAME: Column = &["name", "class"];
const TRIPS: Column = &["trips", "demand", "file", "matrix"];
const USE: Column = &["use", "mode"];
const NUMBERS: [Column; 5] = [
    &["pce", "pcu", "weight"],
    &["toll_factor"],
    &["value_of_time", "vot"],
    &["distance_factor"],
    &["demand_factor"],
];
const SUSPECTS: Suspects =
    Suspects { amounts: "allow ban link mode toll use", categories: "", are_all_numbers: true };

#[derive(Clone)]
pub(super) struct ClassRow {
    pub(super) class: Class,
    /// The name of its file.
    pub(super) trips: String,
    pub(super) demand_factor: f64,
    pub(super) pce: Option<f64>,
    /// In units of toll an hour.
    pub(super) value_of_time: Option<f64>,
    pub(super) stated_use: Option<String>,
}

impl ClassRow {
    /// The one class of trips that come without a table of classes.
    pub(super) fn unnamed(stated_use: Option<String>) -> Self {
        let (class, trips) = (Class::new(""), String::new());
        Self { class, trips, demand_factor: 1.0, pce: None, value_of_time: None, stated_use }
    }

    pub(super) fn usage(&self) -> Use {
        let name = letters(self.stated_use.as_ref().unwrap_or(&self.class.name));
        Use { name, is_stated: self.stated_use.is_some() }
    }
}

pub(super) fn read(source: &Source, context: &mut Context) -> Result<Located<ClassRow>, Fault> {
    let mut table =
        RoadTable::new(&Beginning::of(source.text()), "classes", &[NAME, TRIPS], context)?;
    let (name, trips, usage) = (table.require(NAME)?, table.require(TRIPS)?, table.find(USE)?);
    let numeric: Vec<Option<usize>> =
        NUMBERS.iter().map(|own| table.find(own)).collect::<Result<_, _>>()?;
    table.expect_numbers(&[trips], numeric.iter().flatten().copied())?;
    table.check_unread(SUSPECTS, &mut context.notes)?;
    if let Some(k) = numeric[2]
        .filter(|&k| periods::of(&table.headings[k].unit).is_some_and(|own| own != periods::HOUR))
    {
        return Err(table.fault(format!("`{:.60}` must be by the hour", table.header(k))));
    }

    let mut classes: Located<ClassRow> = Located::new(MAX_CLASSES);
    table.for_each(|row| {
        let text = |k: usize| row.filled(k).ok_or_else(|| row.unexpected(k, "a name"));
        let number = |j: usize| row.optional(numeric[j].as_slice());
        let mut class = Class::new(text(name)?);
        (class.toll_factor, class.distance_factor) = (number(1)?, number(3)?);
        let own = ClassRow {
            class,
            trips: text(trips)?.to_owned(),
            demand_factor: number(4)?.unwrap_or(1.0),
            pce: number(0)?,
            value_of_time: number(2)?,
            stated_use: row.filled(usage).map(str::to_owned),
        };
        let is_same = |other: &ClassRow| other.class.name.eq_ignore_ascii_case(&own.class.name);
        let refusal = if classes.items.iter().any(is_same) {
            "another class has this name"
        } else if own.usage().name.is_empty() {
            "the name of a class needs a letter or a digit"
        } else if own.value_of_time.is_some() && own.class.toll_factor.is_some() {
            "a class has a `toll_factor` or a `value_of_time`, not both"
        } else if own.value_of_time.is_some_and(|value| value <= 0.0) || own.demand_factor < 0.0 {
            "the value of time must be above 0, and the demand factor at least 0"
        } else {
            return classes.push(own, row.offset());
        };
        Err(row.fault(refusal))
    })?;
    if classes.items.is_empty() {
        Err(table.fault("there are no rows below the header"))
    } else {
        Ok(classes)
    }
}
