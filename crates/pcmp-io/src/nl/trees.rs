//! A .nl file's expressions, from its prefix order to ours.

use super::tokens::Tokens;
use crate::model::Tree;
use crate::source::Fault;
use pcmp_expr::postfix::{Binary, Op, Unary};

/// How deeply operators may nest. Nothing recurses, so this only refuses nonsense early.
const MAX_DEPTH: usize = 100_000;

const NOT: [Op; 2] = [Op::Number(0.0), Op::Binary(Binary::Equal)];

/// What an operator does with its operands.
#[derive(Clone, Copy)]
enum Operator {
    Unary(Unary),
    /// It joins any number of them from the left.
    Chain(Binary),
    /// The opposite of a comparison.
    Unless(Binary),
    Not,
    Square,
    /// `max(a - b, 0)`.
    Excess,
    /// A condition, and the values if it holds and if not.
    If,
}

/// An operator that waits for operands.
struct Pending {
    operator: Operator,
    offset: usize,
    n_operands: usize,
    n_done: usize,
    /// Where its first operand begins in the tree.
    start: usize,
    /// The definition that holds the condition of an `if`.
    condition: usize,
}

/// The variables and definitions that a tree may mention.
pub(super) struct Symbols {
    pub(super) n_variables: usize,
    /// For each defined variable, whether its segment has been read.
    pub(super) is_defined: Vec<bool>,
    /// The defined variables, then the conditions of `if`.
    pub(super) definitions: Vec<Tree>,
}

/// The operator with the code that `tokens` has next, and its number of operands. The codes are those of
/// Gay, *Writing .nl Files*.
fn operator(tokens: &mut Tokens) -> Result<(Operator, usize), Fault> {
    let unary = |op: Unary| (Operator::Unary(op), 1);
    let binary = |op: Binary| (Operator::Chain(op), 2);
    let code = tokens.integer()?;
    let mut list = |op: Binary| {
        tokens.end_line()?;
        match tokens.count()? {
            0 => Err(tokens.fault("a list of operands is empty")),
            count => Ok((Operator::Chain(op), count)),
        }
    };
    Ok(match code {
        0 => binary(Binary::Add),
        1 => binary(Binary::Subtract),
        2 => binary(Binary::Multiply),
        3 => binary(Binary::Divide),
        5 | 76 | 78 => binary(Binary::Power),
        6 => (Operator::Excess, 2),
        11 | 70 => list(Binary::Min)?,
        12 | 71 => list(Binary::Max)?,
        13 => unary(Unary::Floor),
        14 => unary(Unary::Ceil),
        15 => unary(Unary::Abs),
        16 => unary(Unary::Negate),
        20 => binary(Binary::Max),
        21 => binary(Binary::Min),
        22 => binary(Binary::Less),
        23 => binary(Binary::AtMost),
        24 => binary(Binary::Equal),
        28 => (Operator::Unless(Binary::Less), 2),
        29 => (Operator::Unless(Binary::AtMost), 2),
        30 => (Operator::Unless(Binary::Equal), 2),
        34 => (Operator::Not, 1),
        35 => (Operator::If, 3),
        37 => unary(Unary::Tanh),
        38 => unary(Unary::Tan),
        39 => unary(Unary::Sqrt),
        40 => unary(Unary::Sinh),
        41 => unary(Unary::Sin),
        42 => unary(Unary::Log10),
        43 => unary(Unary::Log),
        44 => unary(Unary::Exp),
        45 => unary(Unary::Cosh),
        46 => unary(Unary::Cos),
        47 => unary(Unary::Atanh),
        48 => binary(Binary::Atan2),
        49 => unary(Unary::Atan),
        50 => unary(Unary::Asinh),
        51 => unary(Unary::Asin),
        52 => unary(Unary::Acosh),
        53 => unary(Unary::Acos),
        54 => list(Binary::Add)?,
        77 => (Operator::Square, 1),
        79 => unary(Unary::Logistic),
        80 => binary(Binary::SignedPower),
        _ => {
            return Err(
                tokens.fault(format!("the operator o{code}{} is not supported", known_as(code)))
            );
        }
    })
}

fn known_as(code: i32) -> &'static str {
    match code {
        4 => " (mod)",
        55 => " (div)",
        56 => " (precision)",
        57 => " (round)",
        58 => " (trunc)",
        59 => " (count)",
        64 => " (a piecewise-linear term)",
        _ => "",
    }
}

impl Symbols {
    /// The operation for the variable or defined variable whose number `tokens` has next.
    pub(super) fn symbol(&self, tokens: &mut Tokens) -> Result<Op, Fault> {
        let index = tokens.index(self.n_variables + self.is_defined.len(), "variable")?;
        match index.checked_sub(self.n_variables) {
            None => Ok(Op::Variable(index)),
            Some(k) if self.is_defined[k] => Ok(Op::Definition(k)),
            Some(_) => Err(tokens.fault(format!("v{index} is used before its definition"))),
        }
    }

    pub(super) fn read_tree(&mut self, tokens: &mut Tokens) -> Result<Tree, Fault> {
        let mut tree = Tree::new();
        let mut pending: Vec<Pending> = Vec::new();
        loop {
            let letter = tokens.letter("an expression")?;
            let offset = tokens.offset();
            if letter == b'o' {
                if pending.len() == MAX_DEPTH {
                    return Err(
                        tokens.fault(format!("operators are nested more than {MAX_DEPTH} deep"))
                    );
                }
                let (operator, n_operands) = operator(tokens)?;
                let start = tree.len();
                pending.push(Pending {
                    operator,
                    offset,
                    n_operands,
                    n_done: 0,
                    start,
                    condition: 0,
                });
                tokens.end_line()?;
                continue;
            }
            tree.push((self.leaf(letter, tokens)?, offset));
            tokens.end_line()?;
            // The leaf ends an operand, which may be its operator's last, and so on.
            while let Some(innermost) = pending.last_mut() {
                innermost.n_done += 1;
                self.after_operand(innermost, &mut tree);
                if innermost.n_done < innermost.n_operands {
                    break;
                }
                pending.pop();
            }
            if pending.is_empty() {
                return Ok(tree);
            }
        }
    }

    fn leaf(&self, letter: u8, tokens: &mut Tokens) -> Result<Op, Fault> {
        match letter {
            b'n' => Ok(Op::Number(tokens.number()?)),
            b'l' => Ok(Op::Number(tokens.integer()?.into())),
            b's' => Ok(Op::Number(tokens.short_integer()?.into())),
            b'v' => self.symbol(tokens),
            b'f' | b'h' => Err(tokens.fault("imported functions and strings are not supported")),
            _ => {
                Err(tokens
                    .fault(format!("expected an expression, found `{}`", letter.escape_ascii())))
            }
        }
    }

    fn after_operand(&mut self, pending: &mut Pending, tree: &mut Tree) {
        if let (Operator::If, 1) = (pending.operator, pending.n_done) {
            // Both branches need the condition, and copies of nested ones would multiply.
            pending.condition = self.definitions.len();
            let tree = tree.split_off(pending.start);
            self.definitions.push(tree);
        }
        let condition = Op::Definition(pending.condition);
        let when = Op::Binary(Binary::When);
        let ops: &[Op] = match (pending.operator, pending.n_done) {
            (Operator::Unary(op), _) => &[Op::Unary(op)],
            (Operator::Not, _) => &NOT,
            (Operator::Square, _) => &[Op::Number(2.0), Op::Binary(Binary::Power)],
            (Operator::If, 1) => &[condition],
            (Operator::If, 2) => &[when, condition, NOT[0], NOT[1]],
            (Operator::If, _) => &[when, Op::Binary(Binary::Add)],
            (_, 1) => &[],
            (Operator::Chain(op), _) => &[Op::Binary(op)],
            (Operator::Unless(op), _) => &[Op::Binary(op), NOT[0], NOT[1]],
            (Operator::Excess, _) => {
                &[Op::Binary(Binary::Subtract), Op::Number(0.0), Op::Binary(Binary::Max)]
            }
        };
        tree.extend(ops.iter().map(|&op| (op, pending.offset)));
    }
}
