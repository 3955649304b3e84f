//! From the tables of an MPEC's file to its expressions.

use super::MpecFile;
use super::follower::{FOLLOWER_KEYS, FollowerText};
use super::levels::{Level, read_constraints};
use super::sets::read_sets;
use crate::problem::constraints::items;
use crate::problem::formulas::{self, Formulas};
use crate::problem::names::Names;
use crate::source::{Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use pcmp_model::MAX_VARIABLES;

const KEYS: [&str; 11] = [
    "problem",
    "variables",
    "definitions",
    "minimize",
    "maximize",
    "constraints",
    "lower",
    "upper",
    "start",
    "equilibrium",
    "reductions",
];

/// A follower's table.
pub(super) struct Table<'a> {
    pub(super) fields: Fields<'a>,
    level: Level,
    /// What its faults are said to be within.
    label: String,
}

impl Table<'_> {
    pub(super) fn read(&self, formulas: &mut Formulas) -> Result<FollowerText, Fault> {
        FollowerText::read(&self.fields, &self.level, formulas)
            .map_err(|fault| fault.within(&self.label))
    }
}

/// The table or the list of tables under `equilibrium`. Their variables are added to the `names`.
pub(super) fn read_tables<'a>(
    fields: &Fields<'a>,
    names: &mut Names,
) -> Result<Vec<Table<'a>>, Fault> {
    let items = fields.required("equilibrium", |value| match &value.kind {
        Kind::List(items) if items.is_empty() => Err(value.fault("expected at least one follower")),
        Kind::List(items) => Ok(&items[..]),
        _ => Ok(std::slice::from_ref(value)),
    })?;
    let mut tables = Vec::new();
    for (k, item) in items.iter().enumerate() {
        let label = if items.len() == 1 {
            "`equilibrium`".into()
        } else {
            format!("`equilibrium` {}", k + 1)
        };
        let first = names.variables().len();
        let fields = Fields::new(item, &FOLLOWER_KEYS).map_err(|fault| fault.within(&label))?;
        names
            .add_variables(&fields, MAX_VARIABLES - first)
            .map_err(|fault| fault.within(&label))?;
        let level = Level {
            first,
            count: names.variables().len() - first,
            total: 0,
            width: 0,
            is_follower: true,
        };
        tables.push(Table { fields, level, label });
    }
    for Table { level, .. } in &mut tables {
        level.total = names.variables().len();
        level.width = level.total;
    }
    Ok(tables)
}

/// The start of all `width` variables, if the `leader` or any of the `tables` gives one.
pub(super) fn read_start(
    leader: Option<Array1<f64>>,
    tables: &[Table],
    width: usize,
) -> Result<Option<Array1<f64>>, Fault> {
    let read = |fields: &Fields, level: &Level| {
        fields.optional("start", |start| start.vector(level.count))
    };
    let mut parts = vec![(0, leader)];
    for Table { fields, level, label } in tables {
        parts.push((level.first, read(fields, level).map_err(|fault| fault.within(label))?));
    }
    let mut start = None;
    for (first, part) in parts.into_iter().filter_map(|(first, part)| Some((first, part?))) {
        let whole = start.get_or_insert_with(|| Array1::zeros(width));
        part.into_iter().enumerate().for_each(|(k, value)| whole[first + k] = value);
    }
    Ok(start)
}

impl<'a> MpecFile<'a> {
    pub(crate) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let file = Self::read_with(source, root, &[])?;
        // The leader's constraints tell which variables are fixed. Those may make the rest linear or quadratic.
        let domain = &file.leader.domain;
        let ends = domain.lower().into_iter().zip(domain.upper()).enumerate();
        let fixed: Vec<(usize, f64)> = (ends.take(file.followers[0].own.start))
            .filter_map(|(j, (&lower, &upper))| (lower == upper).then_some((j, lower)))
            .collect();
        if fixed.is_empty() { Ok(file) } else { Self::read_with(source, root, &fixed) }
    }

    fn read_with(source: &'a Source, root: &Value, fixed: &[(usize, f64)]) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let scope_of = |variables: &[String]| {
            let mut scope = formulas::scope(source.text(), &fields, variables)?;
            scope.fix(fixed.iter().copied());
            Ok::<_, Fault>(scope)
        };
        let mut names = Names::read(source, &fields, MAX_VARIABLES - 1)?;
        let n_leader = names.variables().len();
        let tables = read_tables(&fields, &mut names)?;
        let total = names.variables().len();

        // The multipliers' places are known only once the followers are read, but definitions may use them.
        let mut known = names.variables().to_vec();
        for table in &tables {
            let entries = table.fields.optional("multipliers", Value::entries)?.unwrap_or_default();
            known.extend(entries.iter().map(|entry| entry.key.clone()));
        }
        let first_scope = scope_of(&known)?;
        let mut formulas = Formulas::new(source.text(), &first_scope);
        let followers: Vec<FollowerText> =
            tables.iter().map(|table| table.read(&mut formulas)).collect::<Result<_, _>>()?;
        // The prices of the leader's constraints are found on the followers' conditions, multipliers included.
        let is_priced = items(&fields)?.iter().any(|item| item.name.is_some());
        let may_be_plain = !is_priced || fields.get("reductions").is_some();
        let plain_constraints = match (&followers[..], &tables[0]) {
            ([only], Table { fields, level, label })
                if may_be_plain && only.is_plain(&first_scope) =>
            {
                Some(
                    read_constraints(fields, level, &mut formulas)
                        .map_err(|fault| fault.within(label))?,
                )
            }
            _ => None,
        };
        let (scope, follower_scope) = if plain_constraints.is_some() {
            (first_scope, None)
        } else {
            for own in followers.iter().flat_map(|follower| &follower.conditions) {
                names.add_multiplier(own.name.clone(), own.offset);
            }
            (scope_of(names.variables())?, Some(first_scope))
        };

        let mut formulas = Formulas::new(source.text(), &scope);
        let width = names.variables().len();
        let leader = Level { first: 0, count: n_leader, total, width, is_follower: false };
        let (goal, _) = fields.one_of(&["minimize", "maximize"])?;
        let sets = fields.optional("reductions", |table| match plain_constraints {
            Some(_) => read_sets(table, n_leader, total, &mut formulas),
            None => Err(table
                .fault("sets are for one follower, with linear constraints that have no names")),
        })?;
        Ok(Self {
            objective: fields.required(goal, |value| formulas.expression(value))?,
            is_maximization: goal == "maximize",
            leader: read_constraints(&fields, &leader, &mut formulas)?,
            start: read_start(
                fields.optional("start", |start| start.vector(n_leader))?,
                &tables,
                width,
            )?,
            sets: sets.unwrap_or_default(),
            followers,
            plain_constraints,
            follower_scope,
            names,
            scope,
        })
    }
}
