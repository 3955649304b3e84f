//! The segments of a .nl file, each of which begins with a letter.

use super::header::Header;
use super::tokens::Tokens;
use super::trees::Symbols;
use crate::model::{Demand, Format, Function, Goal, Model, Range, Tree, Variable, as_limit};
use crate::source::Fault;
use pcmp_expr::postfix::{self, Binary, Op};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The bit of a suffix's kind that says its values are not whole numbers.
const REAL_SUFFIX: i32 = 4;

struct Reader<'a> {
    tokens: Tokens<'a>,
    header: Header,
    symbols: Symbols,
    model: Model,
    /// The first objective; zero if there is none.
    objective: Function,
    /// The letter and the number of each segment so far.
    seen: BTreeSet<(u8, usize)>,
    n_row_entries: usize,
    n_objective_entries: usize,
}

/// Reads a whole file. Variables are called `v0` and so on, and rows `c0`.
pub(super) fn parse(bytes: &[u8]) -> Result<Model, Fault> {
    let header = Header::parse(bytes)?;
    let variable =
        |j| Variable { name: format!("v{j}"), offset: 0, bounds: Range::ALL, start: None };
    let variables = (0..header.n_variables).map(variable).collect();
    let mut model = Model { format: Format::Nl, variables, ..Model::default() };
    (0..header.n_rows)
        .for_each(|i| model.add_row(format!("c{i}"), Function::default(), Range::ALL));
    let mut reader = Reader {
        tokens: Tokens::new(bytes, &header),
        header,
        symbols: Symbols {
            n_variables: header.n_variables,
            is_defined: vec![false; header.n_defined],
            definitions: vec![Tree::new(); header.n_defined],
        },
        model,
        objective: Function::default(),
        seen: BTreeSet::new(),
        n_row_entries: 0,
        n_objective_entries: 0,
    };
    while !reader.tokens.is_at_end() {
        reader.segment()?;
    }
    if let Some(part) = reader.missing_part() {
        return Err(Fault::new(
            bytes.len(),
            format!("the file ends without {part}; was it cut short?"),
        ));
    }
    if header.n_objectives > 1 {
        let warning = format!("only the first of the {} objectives counts", header.n_objectives);
        reader.model.warnings.push(warning);
    }
    let named = |(k, tree): (usize, Tree)| {
        (format!("v{}", header.n_variables + k), postfix::expression(tree))
    };
    let scope =
        postfix::scope(reader.symbols.definitions.into_iter().enumerate().map(named).collect());
    Ok(Model { scope, pieces: vec![Goal::of(reader.objective, None)], ..reader.model })
}

impl Reader<'_> {
    fn segment(&mut self) -> Result<(), Fault> {
        let letter = self.tokens.letter("a segment")?;
        let offset = self.tokens.offset();
        let number = match letter {
            b'C' | b'J' => self.tokens.index(self.header.n_rows, "constraint")?,
            b'O' | b'G' => self.tokens.index(self.header.n_objectives, "objective")?,
            b'V' => {
                self.tokens.index(self.header.n_variables + self.header.n_defined, "variable")?
            }
            _ => 0,
        };
        if letter != b'S' && !self.seen.insert((letter, number)) {
            return Err(Fault::new(offset, "this segment appears twice"));
        }
        match letter {
            b'C' => self.row_tree(number, offset),
            b'J' => self.row_terms(number),
            b'O' => self.objective_tree(number, offset),
            b'G' => self.objective_terms(number),
            b'V' => self.defined_variable(number, offset),
            b'r' => self.demands(),
            b'b' => self.bounds(),
            b'x' => self.start(),
            b'd' => self.skip_duals(),
            b'k' => self.skip_column_counts(),
            b'S' => self.skip_suffix(),
            _ => Err(Fault::new(
                offset,
                format!("expected a segment, found `{}`", letter.escape_ascii()),
            )),
        }
    }

    /// The `count` items that follow this line.
    fn items<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        self.tokens.end_line()?;
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(item(self)?);
            self.tokens.end_line()?;
        }
        Ok(items)
    }

    /// A count, and that many variables with a number each.
    fn entries(&mut self) -> Result<Vec<(usize, f64)>, Fault> {
        let count = self.tokens.count()?;
        self.items(count, |Self { tokens, header, .. }| {
            Ok((tokens.index(header.n_variables, "variable")?, tokens.number()?))
        })
    }

    fn row_tree(&mut self, row: usize, offset: usize) -> Result<(), Fault> {
        self.tokens.end_line()?;
        let body = Arc::make_mut(&mut self.model.rows[row].body);
        body.tree = self.symbols.read_tree(&mut self.tokens)?;
        body.offset = offset;
        Ok(())
    }

    fn row_terms(&mut self, row: usize) -> Result<(), Fault> {
        let entries = self.entries()?;
        self.n_row_entries += entries.len();
        Arc::make_mut(&mut self.model.rows[row].body).polynomial =
            Function::linear(entries, 0).polynomial;
        Ok(())
    }

    fn objective_tree(&mut self, number: usize, offset: usize) -> Result<(), Fault> {
        let is_maximization = self.tokens.integer()? != 0;
        self.tokens.end_line()?;
        let tree = self.symbols.read_tree(&mut self.tokens)?;
        if number == 0 {
            self.objective.tree = tree;
            self.objective.offset = offset;
            self.model.is_maximization = is_maximization;
        }
        Ok(())
    }

    fn objective_terms(&mut self, number: usize) -> Result<(), Fault> {
        let entries = self.entries()?;
        self.n_objective_entries += entries.len();
        if number == 0 {
            self.objective.polynomial = Function::linear(entries, 0).polynomial;
        }
        Ok(())
    }

    fn defined_variable(&mut self, number: usize, offset: usize) -> Result<(), Fault> {
        let Some(k) = number.checked_sub(self.header.n_variables) else {
            return Err(self.tokens.fault(format!("v{number} is no defined variable")));
        };
        let count = self.tokens.count()?;
        let _first_user = self.tokens.integer()?;
        let terms = self.items(count, |Self { tokens, symbols, .. }| {
            Ok((symbols.symbol(tokens)?, tokens.number()?))
        })?;
        let mut tree = self.symbols.read_tree(&mut self.tokens)?;
        for (symbol, coefficient) in terms {
            let term = [
                Op::Number(coefficient),
                symbol,
                Op::Binary(Binary::Multiply),
                Op::Binary(Binary::Add),
            ];
            tree.extend(term.map(|op| (op, offset)));
        }
        self.symbols.definitions[k] = tree;
        self.symbols.is_defined[k] = true;
        Ok(())
    }

    fn demands(&mut self) -> Result<(), Fault> {
        let offset = self.tokens.offset();
        let demands = self.items(self.header.n_rows, |reader| {
            match reader.tokens.letter("a constraint's range")? {
                b'5' => reader.pair(),
                kind => range(kind, &mut reader.tokens).map(Demand::Within),
            }
        })?;
        self.model.rows.iter_mut().zip(demands).for_each(|(row, demand)| row.demand = demand);
        let (found, promised) = (self.model.n_pairs(), self.header.n_pairs);
        if found < promised {
            let message =
                format!("the header counts {promised} pairs, but this segment has {found}");
            return Err(Fault::new(offset, message));
        }
        Ok(())
    }

    fn pair(&mut self) -> Result<Demand, Fault> {
        let flags = self.tokens.integer()?;
        if !(0..=3).contains(&flags) {
            return Err(self.tokens.fault(format!("a pair's kind is 0 to 3, not {flags}")));
        }
        // This number alone counts from 1.
        let number = self.tokens.count()?;
        let n = self.header.n_variables;
        if !(1..=n).contains(&number) {
            return Err(self.tokens.fault(format!("a pair's variable is 1 to {n}, not {number}")));
        }
        Ok(Demand::Complements {
            variable: number - 1,
            at_lower: flags & 1 != 0,
            at_upper: flags & 2 != 0,
        })
    }

    fn bounds(&mut self) -> Result<(), Fault> {
        let bounds = self.items(self.header.n_variables, |Self { tokens, .. }| {
            let kind = tokens.letter("a variable's bounds")?;
            Ok((tokens.offset(), range(kind, tokens)?))
        })?;
        for (variable, (offset, bounds)) in self.model.variables.iter_mut().zip(bounds) {
            variable.offset = offset;
            variable.bounds = bounds;
        }
        Ok(())
    }

    fn start(&mut self) -> Result<(), Fault> {
        for (j, value) in self.entries()? {
            self.model.variables[j].start = Some(value);
        }
        Ok(())
    }

    fn skip_duals(&mut self) -> Result<(), Fault> {
        let count = self.tokens.count()?;
        self.items(count, |Self { tokens, header, .. }| {
            tokens.index(header.n_rows, "constraint").and_then(|_| tokens.float()).map(drop)
        })?;
        Ok(())
    }

    fn skip_column_counts(&mut self) -> Result<(), Fault> {
        let count = self.tokens.count()?;
        self.items(count, |reader| reader.tokens.count().map(drop))?;
        Ok(())
    }

    /// Suffixes are hints, but for those that state special ordered sets.
    fn skip_suffix(&mut self) -> Result<(), Fault> {
        let is_real = self.tokens.integer()? & REAL_SUFFIX != 0;
        let count = self.tokens.count()?;
        if matches!(self.tokens.name()?, b"sos" | b"sosno") && count > 0 {
            return Err(self.tokens.fault("special ordered sets are not supported"));
        }
        self.items(count, |Self { tokens, .. }| {
            tokens.count()?;
            if is_real { tokens.float().map(drop) } else { tokens.integer().map(drop) }
        })?;
        Ok(())
    }

    /// Something that the header promises, and that the file lacks.
    fn missing_part(&self) -> Option<String> {
        let header = &self.header;
        let lacks = |letter: u8, number: usize| !self.seen.contains(&(letter, number));
        let nonlinear_rows = 0..header.n_nonlinear_rows.min(header.n_rows);
        if let Some(row) = nonlinear_rows.into_iter().find(|&row| lacks(b'C', row)) {
            return Some(format!("the segment C{row}"));
        }
        let parts = [
            (header.n_objectives > 0 && lacks(b'O', 0), "the objective (segment O0)"),
            (header.n_rows > 0 && lacks(b'r', 0), "the constraints' ranges (segment r)"),
            (lacks(b'b', 0), "the variables' bounds (segment b)"),
            (self.n_row_entries < header.n_row_entries, "all the constraints' terms (segments J)"),
            (
                self.n_objective_entries < header.n_objective_entries,
                "all the objective's terms (segments G)",
            ),
        ];
        parts.into_iter().find(|part| part.0).map(|part| part.1.to_owned())
    }
}

/// The rest of a range whose `kind` has been read.
fn range(kind: u8, tokens: &mut Tokens) -> Result<Range, Fault> {
    let mut end = |wrong: f64| match as_limit(tokens.float()?) {
        value if value.is_nan() || value == wrong => {
            Err(tokens.fault(format!("this bound cannot be {value}")))
        }
        value => Ok(value),
    };
    Ok(match kind {
        b'0' => Range { lower: end(f64::INFINITY)?, upper: end(f64::NEG_INFINITY)? },
        b'1' => Range { upper: end(f64::NEG_INFINITY)?, ..Range::ALL },
        b'2' => Range { lower: end(f64::INFINITY)?, ..Range::ALL },
        b'3' => Range::ALL,
        b'4' => Range::point(tokens.number()?),
        _ => {
            return Err(
                tokens.fault(format!("expected a kind of range, found `{}`", kind.escape_ascii()))
            );
        }
    })
}
