//! The MPS format, free and fixed, with the quadratic sections of Gurobi, HiGHS, Pyomo and SCIP.

use super::draft::{ByName, Draft, not_continuous};
use super::general::{General, Kind};
use super::mps_fields::Spacing;
use crate::model::{Demand, Format, Function, Model, Range, as_limit};
use crate::source::Fault;
use pcmp_expr::postfix::Op;
use pcmp_model::Polynomial;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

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
    PiecewiseCosts,
    GeneralConstraints,
    /// With the factors of an entry on and off the diagonal.
    Quadratic(Row, f64, f64),
}

#[derive(Default)]
struct Reader<'a> {
    draft: Draft,
    rows: ByName<&'a str, Row>,
    objective_name: Option<&'a str>,
    /// For each constraint: its type, right side and range.
    sides: Vec<(char, f64, Option<f64>)>,
    /// For right sides, ranges and bounds: the set that is read, and whether another was met.
    sets: BTreeMap<&'static str, (&'a str, bool)>,
    /// The variables whose lower bound the file states.
    stated_lower: BTreeSet<usize>,
    /// For each variable with a piecewise linear cost: where that begins, and its points.
    costs: BTreeMap<usize, (usize, Vec<[f64; 2]>)>,
    generals: Vec<General>,
    is_integer: bool,
    offset: usize,
}

pub(crate) fn parse(text: &str) -> Result<Model, Fault> {
    parse_with(Spacing::Free, text).or_else(|free| {
        // The reading that came further is the likelier one.
        parse_with(Spacing::Fixed, text)
            .map_err(|fixed| if fixed.offset > free.offset { fixed } else { free })
    })
}

fn parse_with(spacing: Spacing, text: &str) -> Result<Model, Fault> {
    let mut reader = Reader::default();
    let mut section = Section::Name;
    let mut start = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        reader.offset = start + line.len() - line.trim_start().len();
        start += line.len();
        // PuLP gives the sense in this comment alone. A later OBJSENSE overrides it.
        if let Some(word) = line.strip_prefix("*SENSE:").filter(|_| section == Section::Name) {
            reader.draft.model.is_maximization = super::lp::sense(word.trim()).unwrap_or(false);
        }
        if line.starts_with('*') {
            continue;
        }
        let is_flush = !line.starts_with(char::is_whitespace);
        let mut fields = spacing.fields(line);
        reader.drop_comment(section, is_flush, &mut fields);
        if fields.is_empty() {
            continue;
        } else if fields[0].eq_ignore_ascii_case("ENDATA") {
            return reader.finish();
        }
        match reader.header(&fields, is_flush)? {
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

    /// A field that begins with `$` begins a comment, unless it is a name.
    fn drop_comment(&self, section: Section, is_flush: bool, fields: &mut Vec<&'a str>) {
        // The positions at which a name may appear for the first time.
        let new_names = match section {
            Section::Rows | Section::Bounds => 1..2,
            Section::Columns | Section::RightSides | Section::Ranges if !is_flush => 0..1,
            _ => 0..0,
        };
        let is_name = |k: usize| {
            let is_known =
                self.rows.contains_key(fields[k]) || self.draft.positions.contains_key(fields[k]);
            is_known || (new_names.contains(&k) && fields[k] != "$")
        };
        if let Some(k) = (0..fields.len()).find(|&k| fields[k].starts_with('$') && !is_name(k)) {
            fields.truncate(k);
        }
    }

    /// Whether a line of the set `name` counts. A file may hold several, of which the first is meant.
    fn is_in_first_set(&mut self, section: &'static str, name: &'a str) -> bool {
        let (first, is_reported) = self.sets.entry(section).or_insert((name, false));
        if *first != name && !std::mem::replace(is_reported, true) {
            let warning = format!(
                "of several {section} sets, `{first}` is read, and `{name}` and any others are not"
            );
            self.draft.model.warnings.push(warning);
        }
        *first == name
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
            ("PWLOBJ", 1) => Section::PiecewiseCosts,
            ("GENCONS", 1) => Section::GeneralConstraints,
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
        self.draft
            .positions
            .get(name)
            .copied()
            .ok_or_else(|| self.fault(format!("unknown column `{name}`")))
    }

    fn number(&self, field: &str) -> Result<f64, Fault> {
        let respelled = |_| field.replace('\u{2212}', "-").replace(['D', 'd'], "e").parse();
        let value = field.parse::<f64>().or_else(respelled).ok().filter(|value| !value.is_nan());
        value.ok_or_else(|| self.fault(format!("`{field}` is not a number")))
    }

    fn function(&mut self, row: Row) -> Option<&mut Polynomial> {
        match row {
            Row::Objective => Some(&mut self.draft.objective.polynomial),
            Row::Free => None,
            Row::Constraint(k) => {
                Some(&mut Arc::make_mut(&mut self.draft.model.rows[k].body).polynomial)
            }
        }
    }

    fn data(&mut self, section: Section, fields: &[&'a str]) -> Result<(), Fault> {
        match (section, fields) {
            (Section::Sense, [word]) => {
                self.draft.model.is_maximization =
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
                let j = self.draft.variable(name, self.offset)?;
                for pair in pairs.chunks(2) {
                    let value = self.number(pair[1])?;
                    self.function(self.row(pair[0])?)
                        .into_iter()
                        .for_each(|sum| sum.add_term(value, [Some(j), None]));
                }
            }
            // The set's name comes first, and may be left out.
            (Section::RightSides | Section::Ranges, _) if (2..=5).contains(&fields.len()) => {
                let title = if section == Section::Ranges { "RANGES" } else { "RHS" };
                if fields.len() % 2 == 1 && !self.is_in_first_set(title, fields[0]) {
                    return Ok(());
                }
                for pair in fields[fields.len() % 2..].chunks(2) {
                    match (section, self.row(pair[0])?, self.number(pair[1])?) {
                        (Section::RightSides, Row::Objective, value) => {
                            self.draft.objective.polynomial.add_term(-value, [None, None])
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
            (Section::PiecewiseCosts, [name, x, y]) => {
                let point = [self.number(x)?, self.number(y)?];
                self.costs
                    .entry(self.column(name)?)
                    .or_insert((self.offset, Vec::new()))
                    .1
                    .push(point);
            }
            (Section::GeneralConstraints, _) => self.add_to_general(fields)?,
            (Section::Quadratic(row, on, off), [first, second, value]) => {
                let i = self.column(first)?;
                let j = self.column(second)?;
                let value = self.number(value)?;
                self.function(row).into_iter().for_each(|sum| {
                    sum.add_term(value * if i == j { on } else { off }, [Some(i), Some(j)])
                });
            }
            _ => {
                return Err(self.fault(
                    "this line does not fit its section; only the fixed format has spaces in names",
                ));
            }
        }
        Ok(())
    }

    /// A line of `GENCONS`: the kind and the name of a constraint, or else some of its variables and numbers.
    fn add_to_general(&mut self, fields: &[&'a str]) -> Result<(), Fault> {
        let operand = |field: &&str| match self.column(field) {
            Ok(j) => Ok(Op::Variable(j)),
            Err(unknown) => self.number(field).map(Op::Number).map_err(|_| unknown),
        };
        let operands: Result<Vec<Op>, Fault> = fields.iter().map(operand).collect();
        let (Ok(operands), Some(general)) = (&operands, self.generals.last_mut()) else {
            let kind = match (Kind::named(fields[0], self.offset), fields) {
                (Ok(Kind::Norm(_)), [_, exponent, ..]) => {
                    Kind::Norm(as_limit(self.number(exponent)?))
                }
                (Err(_), [_]) => {
                    return operands
                        .and(Err(self.fault("expected the kind of a general constraint")));
                }
                (kind, _) => kind?,
            };
            self.generals.push(General::new(
                fields[fields.len() - 1].to_owned(),
                self.offset,
                kind,
            ));
            return Ok(());
        };
        match (general.kind, general.result, &operands[..]) {
            (Kind::PiecewiseLinear, None, &[argument, Op::Variable(result)]) => {
                (general.operands, general.result) = (vec![argument], Some(result))
            }
            (Kind::PiecewiseLinear, _, &[Op::Number(x), Op::Number(y)]) => {
                general.points.push([x, y])
            }
            (_, None, &[Op::Variable(result)]) => general.result = Some(result),
            (_, Some(_), &[operand]) => general.operands.push(operand),
            _ => return Err(self.fault("this line does not fit its general constraint")),
        }
        Ok(())
    }

    fn add_row(&mut self, kind: &str, name: &'a str) -> Result<(), Fault> {
        let row = match kind.to_uppercase().as_str() {
            "N" if *self.objective_name.get_or_insert(name) == name => {
                self.draft.objective.offset = self.offset;
                Row::Objective
            }
            "N" => Row::Free,
            kind @ ("L" | "G" | "E") => {
                self.sides.push((char::from(kind.as_bytes()[0]), 0.0, None));
                let body = Function { offset: self.offset, ..Function::default() };
                self.draft.model.add_row(name.to_owned(), body, Range::ALL);
                Row::Constraint(self.sides.len() - 1)
            }
            _ => return Err(self.fault("a row's type is N, L, G or E")),
        };
        self.rows
            .insert(name, row)
            .map_or(Ok(()), |_| Err(self.fault(format!("the row `{name}` is given twice"))))
    }

    fn add_bound(&mut self, kind: &str, fields: &[&'a str]) -> Result<(), Fault> {
        let has_value =
            matches!(kind, "LO" | "UP" | "FX" | "LI" | "UI" | "SC") || fields.len() == 3;
        let name = fields[(fields.len() - 1).saturating_sub(usize::from(has_value))];
        let value = if has_value { as_limit(self.number(fields[fields.len() - 1])?) } else { 0.0 };
        let has_set = fields.len() == 2 + usize::from(has_value);
        if has_set && !self.is_in_first_set("BOUNDS", fields[0]) {
            return Ok(());
        }
        // A column without entries first appears here.
        let j = self.draft.variable(name, self.offset)?;
        let offset = self.offset;
        if matches!(kind, "LO" | "FX") {
            self.stated_lower.insert(j);
        }
        let variable = &mut self.draft.model.variables[j].bounds;
        match kind {
            "LO" => variable.lower = value,
            // A negative upper bound takes away the default lower one, but not one that is stated.
            "UP" if value < 0.0 && !self.stated_lower.contains(&j) => {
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

    fn finish(mut self) -> Result<Model, Fault> {
        for (row, &(kind, side, range)) in self.draft.model.rows.iter_mut().zip(&self.sides) {
            let reach = range.map_or(f64::INFINITY, f64::abs);
            let (lower, upper) = match (kind, range.unwrap_or(0.0)) {
                ('L', _) => (if reach.is_finite() { side - reach } else { -reach }, side),
                ('G', _) => (side, if reach.is_finite() { side + reach } else { reach }),
                (_, range) => (side + range.min(0.0), side + range.max(0.0)),
            };
            row.demand = Demand::Within(Range { lower, upper });
        }
        self.generals.into_iter().try_for_each(|general| self.draft.add_general(general))?;
        self.costs
            .into_iter()
            .try_for_each(|(j, (offset, points))| self.draft.set_cost(j, &points, offset))?;
        Ok(self.draft.finish(Format::Mps))
    }
}
