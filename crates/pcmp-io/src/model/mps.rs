//! The MPS format, with the quadratic sections of Gurobi, HiGHS, Pyomo and SCIP. Fields are
//! separated by space, so names hold none.

use super::{Constraint, Model, add_term, as_limit, not_continuous};
use crate::source::Fault;
use pcmp_model::Polynomial;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
enum Row {
    Objective,
    /// A further row of type N, which binds nothing.
    Free,
    Constraint(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    /// With the factors of an entry on and off the diagonal.
    Quadratic(Row, f64, f64),
}

#[derive(Default)]
struct Reader<'a> {
    model: Model,
    rows: BTreeMap<&'a str, Row>,
    objective_name: Option<&'a str>,
    /// For each constraint: its type, right side and range.
    sides: Vec<(char, f64, Option<f64>)>,
    is_integer: bool,
    offset: usize,
}

pub(super) fn parse(text: &str) -> Result<Model, Fault> {
    let (mut reader, mut section, mut start) = (Reader::default(), Section::Name, 0);
    for line in text.split_inclusive(['\n', '\r']) {
        (reader.offset, start) = (start + line.len() - line.trim_start().len(), start + line.len());
        let fields: Vec<&str> = line.split_whitespace().collect();
        if fields.is_empty() || line.starts_with('*') {
            continue;
        } else if fields[0].eq_ignore_ascii_case("ENDATA") {
            return Ok(reader.finish());
        }
        match reader.header(&fields, !line.starts_with(char::is_whitespace))? {
            Some(next) => {
                section = next;
                if matches!(section, Section::Sense | Section::ObjectiveName) && fields.len() > 1 {
                    reader.data(section, &fields[1..])?;
                }
            }
            None => reader.data(section, &fields)?,
        }
    }
    Err(Fault::new(text.trim_end().len(), "the file ends without `ENDATA`; it may be cut short"))
}

impl<'a> Reader<'a> {
    fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, message)
    }

    fn header(&self, fields: &[&str], is_flush: bool) -> Result<Option<Section>, Fault> {
        Ok(Some(match (fields[0].to_uppercase().as_str(), fields.len()) {
            _ if !is_flush => return Ok(None),
            ("NAME", _) => Section::Name,
            ("OBJSENSE", 1 | 2) => Section::Sense,
            ("OBJNAME", 1 | 2) => Section::ObjectiveName,
            ("ROWS" | "LAZYCONS", 1) => Section::Rows,
            ("COLUMNS", 1) => Section::Columns,
            ("RHS", 1) => Section::RightSides,
            ("RANGES", 1) => Section::Ranges,
            ("BOUNDS", 1) => Section::Bounds,
            // One triangle of Q in x'Qx / 2; all of it; and all of Q in x'Qx.
            ("QUADOBJ", 1) => Section::Quadratic(Row::Objective, 0.5, 1.0),
            ("QSECTION", 2) => Section::Quadratic(self.row(fields[1])?, 0.5, 1.0),
            ("QMATRIX", 1) => Section::Quadratic(Row::Objective, 0.5, 0.5),
            ("QCMATRIX", 2) => Section::Quadratic(self.row(fields[1])?, 1.0, 1.0),
            ("MAX" | "MIN" | "MAXIMIZE" | "MINIMIZE", 1) => return Ok(None),
            (_, 1) => {
                return Err(self.fault(format!("the section `{}` is not supported", fields[0])));
            }
            _ => return Ok(None),
        }))
    }

    fn row(&self, name: &str) -> Result<Row, Fault> {
        self.rows.get(name).copied().ok_or_else(|| self.fault(format!("unknown row `{name}`")))
    }

    fn column(&self, name: &str) -> Result<usize, Fault> {
        self.model
            .positions
            .get(name)
            .copied()
            .ok_or_else(|| self.fault(format!("unknown column `{name}`")))
    }

    fn number(&self, field: &str) -> Result<f64, Fault> {
        let value = field
            .replace('\u{2212}', "-")
            .replace(['D', 'd'], "e")
            .parse::<f64>()
            .ok()
            .filter(|value| !value.is_nan());
        value.ok_or_else(|| self.fault(format!("`{field}` is not a number")))
    }

    fn function(&mut self, row: Row) -> Option<&mut Polynomial> {
        match row {
            Row::Objective => Some(&mut self.model.objective),
            Row::Free => None,
            Row::Constraint(k) => Some(&mut self.model.constraints[k].function),
        }
    }

    fn data(&mut self, section: Section, fields: &[&'a str]) -> Result<(), Fault> {
        match (section, fields) {
            (Section::Sense, [word]) => {
                self.model.is_maximization =
                    super::lp::sense(word).ok_or_else(|| self.fault("expected `MAX` or `MIN`"))?;
            }
            (Section::ObjectiveName, [name]) => self.objective_name = Some(name),
            (Section::Rows, [kind, name]) => self.add_row(kind, name)?,
            (Section::Columns, [_, marker, kind]) if marker.contains("MARKER") => {
                self.is_integer = kind.contains("INTORG")
            }
            (Section::Columns, [name, ..]) if self.is_integer => {
                return Err(not_continuous(self.offset, name, "an integer variable"));
            }
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                let j = self.model.variable(name, self.offset)?;
                for pair in pairs.chunks(2) {
                    let value = self.number(pair[1])?;
                    self.function(self.row(pair[0])?)
                        .into_iter()
                        .for_each(|sum| add_term(sum, value, [Some(j), None]));
                }
            }
            // The set's name comes first, and may be left out.
            (Section::RightSides | Section::Ranges, _) if (2..=5).contains(&fields.len()) => {
                for pair in fields[fields.len() % 2..].chunks(2) {
                    match (section, self.row(pair[0])?, self.number(pair[1])?) {
                        (Section::RightSides, Row::Objective, value) => {
                            add_term(&mut self.model.objective, -value, [None, None])
                        }
                        (Section::RightSides, Row::Constraint(k), value) => {
                            self.sides[k].1 = as_limit(value)
                        }
                        (_, Row::Constraint(k), value) => self.sides[k].2 = Some(as_limit(value)),
                        _ => {}
                    }
                }
            }
            (Section::Bounds, [kind, rest @ ..]) if (1..=3).contains(&rest.len()) => {
                self.add_bound(&kind.to_uppercase(), rest)?
            }
            (Section::Quadratic(row, on, off), [first, second, value]) => {
                let (i, j, value) =
                    (self.column(first)?, self.column(second)?, self.number(value)?);
                self.function(row).into_iter().for_each(|sum| {
                    add_term(sum, value * if i == j { on } else { off }, [Some(i), Some(j)])
                });
            }
            _ => {
                return Err(
                    self.fault("this line does not fit its section; names may hold no spaces")
                );
            }
        }
        Ok(())
    }

    fn add_row(&mut self, kind: &str, name: &'a str) -> Result<(), Fault> {
        let row = match kind.to_uppercase().as_str() {
            "N" if *self.objective_name.get_or_insert(name) == name => {
                self.model.objective_offset = self.offset;
                Row::Objective
            }
            "N" => Row::Free,
            kind @ ("L" | "G" | "E") => {
                self.sides.push((char::from(kind.as_bytes()[0]), 0.0, None));
                let (name, function) = (name.to_owned(), Polynomial::default());
                self.model.constraints.push(Constraint {
                    name,
                    offset: self.offset,
                    function,
                    lower: 0.0,
                    upper: 0.0,
                });
                Row::Constraint(self.sides.len() - 1)
            }
            _ => return Err(self.fault("a row's type is N, L, G or E")),
        };
        self.rows
            .insert(name, row)
            .map_or(Ok(()), |_| Err(self.fault(format!("the row `{name}` is given twice"))))
    }

    fn add_bound(&mut self, kind: &str, fields: &[&str]) -> Result<(), Fault> {
        let has_value =
            matches!(kind, "LO" | "UP" | "FX" | "LI" | "UI" | "SC") || fields.len() == 3;
        let name = fields[(fields.len() - 1).saturating_sub(usize::from(has_value))];
        let value = if has_value { as_limit(self.number(fields[fields.len() - 1])?) } else { 0.0 };
        // A column without entries first appears here.
        let (j, offset) = (self.model.variable(name, self.offset)?, self.offset);
        let variable = &mut self.model.variables[j];
        match kind {
            "LO" => variable.lower = value,
            "UP" if value < 0.0 && variable.lower == 0.0 => {
                (variable.lower, variable.upper) = (f64::NEG_INFINITY, value)
            }
            "UP" => variable.upper = value,
            "FX" => (variable.lower, variable.upper) = (value, value),
            "FR" => (variable.lower, variable.upper) = (f64::NEG_INFINITY, f64::INFINITY),
            "MI" => variable.lower = f64::NEG_INFINITY,
            "PL" => variable.upper = f64::INFINITY,
            "BV" | "LI" | "UI" => return Err(not_continuous(offset, name, "an integer variable")),
            "SC" | "SI" => return Err(not_continuous(offset, name, "semi-continuous")),
            _ => return Err(Fault::new(offset, format!("unknown type of bound `{kind}`"))),
        }
        Ok(())
    }

    fn finish(mut self) -> Model {
        for (constraint, &(kind, side, range)) in self.model.constraints.iter_mut().zip(&self.sides)
        {
            let reach = range.map_or(f64::INFINITY, f64::abs);
            (constraint.lower, constraint.upper) = match (kind, range.unwrap_or(0.0)) {
                ('L', _) => (if reach.is_finite() { side - reach } else { -reach }, side),
                ('G', _) => (side, if reach.is_finite() { side + reach } else { reach }),
                (_, range) => (side + range.min(0.0), side + range.max(0.0)),
            };
        }
        self.model
    }
}
