//! A game: tables `equilibrium` without a leader.
//!
//! Its first-order conditions are a variational inequality whose operator lists each player's gradient. A constraint
//! on one player's own variables, and one that all players share, belong to the domain. A player's constraint that
//! mentions the others gets a multiplier among the variables instead, since it holds back that player alone.

use super::follower::{Condition, FollowerText, Goal, read_conditions};
use super::read::{read_start, read_tables};
use super::response::{Choice, Verdict};
use super::{NOT_SMOOTH, place};
use crate::model::{Function, Model, Prices, Range};
use crate::problem::constraints::items;
use crate::problem::formulas::{self, Formulas};
use crate::problem::names::Names;
use crate::problem::operator::OperatorText;
use crate::problem::vi::ViFile;
use crate::source::{Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use pcmp_expr::postfix::{self, Binary, Op};
use pcmp_expr::{Expression, Relation, Scope, Tape};
use std::convert::identity;

const KEYS: [&str; 4] = ["problem", "definitions", "constraints", "equilibrium"];

/// The players of a game.
#[derive(Debug)]
pub struct Game {
    players: Vec<Player>,
    variables: Vec<String>,
    /// The constraints that all players share. They are the model's first rows.
    shared: Vec<Condition>,
    shared_names: Vec<String>,
    /// Why there may be no stationary point, if a player's objective has a kink.
    kink: Option<String>,
}

#[derive(Debug)]
struct Player {
    name: String,
    text: FollowerText,
    choice: Choice,
    /// One for each of its conditions.
    multipliers: Vec<Multiplier>,
}

/// Where a condition's multiplier is.
#[derive(Clone, Copy, Debug)]
enum Multiplier {
    OfRow(usize),
    Variable(usize),
}

/// Whether each player's choice is its best response to the others'.
#[derive(Clone, Debug, PartialEq)]
pub enum Response {
    /// That is proved.
    Best,
    /// A player has a better choice, which the text names.
    Beaten(String),
    /// The search for a better choice of the player that the text names did not finish.
    Unknown(String),
}

impl Game {
    pub(crate) fn read<'a>(source: &'a Source, root: &Value) -> Result<ViFile<'a>, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let mut names = Names::titled(source, &fields)?;
        let tables = read_tables(&fields, &mut names)?;
        let variables = names.variables().to_vec();
        let scope = formulas::scope(source.text(), &fields, &variables)?;
        let mut formulas = Formulas::new(source.text(), &scope);

        let (mut shared, mut shared_names) = (Vec::new(), Vec::new());
        for item in items(&fields)? {
            let named = item.name.map(|_| shared_names.len());
            shared_names.extend(item.name.map(str::to_owned));
            shared.extend(
                read_conditions(&item, named, variables.len(), &formulas)
                    .map_err(|fault| item.blame(fault))?,
            );
        }
        let mut model = Model { scope: scope.clone(), ..Model::default() };
        shared.iter().for_each(|condition| _ = add_row(&mut model, condition));
        let mentions: Vec<Vec<usize>> =
            shared.iter().map(|own| variables_of(own, &scope)).collect();

        let (mut players, mut bounds, mut floors) = (Vec::new(), Vec::new(), Vec::new());
        for (number, table) in (1..).zip(&tables) {
            let mut text = table.read(&mut formulas)?;
            // No leader could use a multiplier's name, so it only asks for the price.
            for condition in &mut text.conditions {
                if let Some(name) = condition.name.take() {
                    condition.named = Some(text.named.len());
                    text.named.push(name);
                }
            }
            bounds.extend(
                text.lower.iter().zip(&text.upper).map(|(&lower, &upper)| Range { lower, upper }),
            );
            let multiplier = |condition: &Condition| {
                if variables_of(condition, &scope).iter().all(|j| text.own.contains(j)) {
                    return Multiplier::OfRow(add_row(&mut model, condition));
                }
                names.add_multiplier(None, condition.offset);
                floors
                    .push(Range::point(0.0).keeping(condition.relation == Relation::AtMost, false));
                Multiplier::Variable(names.variables().len() - 1)
            };
            let multipliers = text.conditions.iter().map(multiplier).collect();
            let applies = shared
                .iter()
                .zip(&mentions)
                .filter(|own| own.1.iter().any(|j| text.own.contains(j)));
            let choice = text.choice(&scope, applies.map(|own| own.0))?;
            let name = table.fields.optional("name", Value::text)?;
            let name = name.map_or_else(|| format!("player {number}"), str::to_owned);
            players.push(Player { name, text, choice, multipliers });
        }
        model.variables = names.declare(bounds.into_iter().chain(floors));

        let width = model.variables.len();
        let kinked = players.iter().find(|player| player.text.has_kink(&scope));
        let kink = kinked.map(|player| format!("for `{}`, the {NOT_SMOOTH}", player.name));
        let operator = operator(&players, &scope, variables.len(), width)?;
        let game = Self { players, variables, shared, shared_names, kink };
        Ok(ViFile::of_game(names, model, operator, read_start(None, &tables, width)?, game))
    }

    /// The players' names.
    pub fn players(&self) -> impl Iterator<Item = &str> {
        self.players.iter().map(|player| player.name.as_str())
    }

    /// Each player's objective at `x`, unless it has an operator instead.
    pub fn payoffs(&self, x: &[f64]) -> Vec<Option<f64>> {
        let payoff = |player: &Player| Some(player.choice.objective.as_ref()?.0.values(x)[0] + 0.0);
        self.players.iter().map(payoff).collect()
    }

    /// Judges the point `x`, which meets the first-order conditions.
    pub fn judge(&self, x: &[f64]) -> Response {
        let mut response = Response::Best;
        for Player { name, choice, .. } in
            self.players.iter().filter(|own| !own.choice.has_degrees(1, 1))
        {
            match choice.judge(x) {
                Verdict::Optimal => {}
                Verdict::Beaten(better) => {
                    let [better, own] =
                        [&better, x].map(|v| place(&self.variables, v, choice.own.clone()));
                    return Response::Beaten(format!(
                        "`{name}` prefers {better} to the stationary point {own}"
                    ));
                }
                Verdict::Unknown => {
                    response = Response::Unknown(format!(
                        "`{name}` is at a stationary point, which could not be proved to be its best response: \
                        give its variables tighter bounds, or give its `operator` if a stationary point is enough"
                    ));
                }
            }
        }
        response
    }

    /// Why the game may have an equilibrium that is no stationary point, if it may.
    pub fn kink(&self) -> Option<&str> {
        self.kink.as_deref()
    }

    pub(crate) fn has_prices(&self) -> bool {
        !(self.shared_names.is_empty() && self.players.iter().all(|own| own.text.named.is_empty()))
    }

    /// The prices at `x`, where the model's rows have the multipliers `of_rows`. That of a shared equality is a gain if
    /// all players maximize, and otherwise a cost.
    pub(crate) fn prices(&self, x: &[f64], of_rows: &[f64]) -> Prices {
        let sign =
            if self.players.iter().all(|player| player.text.sign < 0.0) { -1.0 } else { 1.0 };
        let mut prices: Vec<(String, f64)> =
            self.shared_names.iter().map(|name| (name.clone(), 0.0)).collect();
        for (condition, &multiplier) in self.shared.iter().zip(of_rows) {
            condition
                .named
                .into_iter()
                .for_each(|k| prices[k].1 += condition.price(multiplier, sign));
        }
        for player in &self.players {
            prices.extend(player.text.prices(player.multipliers.iter().map(|&own| match own {
                Multiplier::OfRow(k) => of_rows[k],
                Multiplier::Variable(j) => x[j],
            })));
        }
        Prices::new(prices)
    }
}

fn function_of(expression: &Expression, offset: usize) -> Function {
    Function::of_tree(postfix::operations(expression.clone()), offset)
}

/// Returns the row's position.
fn add_row(model: &mut Model, condition: &Condition) -> usize {
    let (position, body) = (model.rows.len(), function_of(&condition.expression, condition.offset));
    model.add_row((position + 1).to_string(), body, Range::of(condition.relation));
    position
}

fn variables_of(condition: &Condition, scope: &Scope) -> Vec<usize> {
    let ops = postfix::operations(condition.expression.clone());
    postfix::all_variables(scope, [&ops[..]]).into_iter().collect()
}

/// For each of the players' `n` variables, the derivative of its player's cost plus `Σ multiplier * g`. Then comes `-g` for
/// each multiplier, up to `width` outputs.
fn operator(players: &[Player], scope: &Scope, n: usize, width: usize) -> Result<Tape, Fault> {
    let mut expressions = Vec::new();
    let mut add = |function: Function| {
        expressions.push(function.expression(&identity));
        Some(expressions.len() - 1)
    };
    let mut parts = vec![(None, None); width];
    for Player { text, multipliers, .. } in players {
        let signed =
            |expression: &Expression| function_of(expression, text.offset).times(text.sign);
        let mut lagrangian = Function::default();
        match &text.goal {
            Goal::Objective(objective) => lagrangian = signed(objective),
            Goal::Operator(OperatorText::Expressions(list)) => {
                text.own.clone().zip(list).for_each(|(j, own)| parts[j].0 = add(signed(own)));
            }
            Goal::Operator(OperatorText::Matrix(matrix, constants)) => {
                let first = if matrix.ncols() == n { 0 } else { text.own.start };
                for (j, (row, &constant)) in
                    text.own.clone().zip(matrix.rows().into_iter().zip(constants))
                {
                    let terms = (first..).zip(row.iter().copied()).filter(|term| term.1 != 0.0);
                    parts[j].0 =
                        add(Function::linear(terms, text.offset).minus(-constant).times(text.sign));
                }
            }
        }
        for (condition, &multiplier) in text.conditions.iter().zip(multipliers) {
            let Multiplier::Variable(j) = multiplier else { continue };
            let excess = function_of(&condition.expression, condition.offset);
            let mut product = excess.tree.clone();
            product.extend(
                [Op::Variable(j), Op::Binary(Binary::Multiply)].map(|op| (op, condition.offset)),
            );
            lagrangian.add_tree(product);
            parts[j].0 = add(excess.negated());
        }
        let position = add(lagrangian);
        text.own.clone().for_each(|j| parts[j].1 = position);
    }
    Tape::new(scope, &expressions)
        .and_then(|tape| tape.conditions(&parts))
        .map_err(|error| Fault::new(0, error))
}
