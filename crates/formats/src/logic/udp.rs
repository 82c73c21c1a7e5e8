//! The table of a user-defined primitive, and what it does while its inputs are 0 or 1.
//!
//! The rows for unknown inputs only make a simulator less pessimistic. A chip has no X, so they are left aside.

use super::cover::{MOST_INPUTS, cover_with_unknowns};
use super::storage::recognize;
use atpg_sat_netlist::{Expr, Logic, Problem, Storage};

/// The most rows of a table. Each is tried for every change of every input.
const MOST_ROWS: usize = 1 << 12;
/// The most inputs of a table with a state.
const MOST_SEQUENTIAL_INPUTS: usize = 10;

/// Whether a symbol stands for 0, for 1 and for X.
type Levels = [bool; 3];

const ANY: Levels = [true; 3];

fn levels(symbol: u8) -> Option<Levels> {
    Some(match symbol {
        b'0' => [true, false, false],
        b'1' => [false, true, false],
        b'x' => [false, false, true],
        b'b' => [true, true, false],
        b'?' => ANY,
        _ => return None,
    })
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Row {
    /// The inputs. That of an edge has its levels after the change.
    inputs: Vec<Levels>,
    /// The input that changes, with its levels before.
    edge: Option<(usize, Levels)>,
    state: Option<Levels>,
    /// None keeps the state.
    next: Option<Logic>,
}

impl Row {
    fn parse(text: &str) -> Option<Self> {
        let fields: Vec<&[u8]> = text.as_bytes().split(|&byte| byte == b':').collect();
        let (mut rest, state, next) = match fields[..] {
            [inputs, &[next]] => (inputs, None, next),
            [inputs, &[state], &[next]] => (inputs, Some(levels(state)?), next),
            _ => return None,
        };
        let next = match next {
            b'-' if state.is_some() => None,
            b'x' => Some(Logic::X),
            b'0' | b'1' => Some((next == b'1').into()),
            _ => return None,
        };
        let mut row = Self { inputs: Vec::new(), edge: None, state, next };
        while !rest.is_empty() {
            let (before, after, length) = match *rest {
                [b'(', before, after, b')', ..] => (Some(before), after, 4),
                [b'r' | b'p', ..] => (Some(b'0'), b'1', 1),
                [b'f' | b'n', ..] => (Some(b'1'), b'0', 1),
                [b'*', ..] => (Some(b'?'), b'?', 1),
                _ => (None, rest[0], 1),
            };
            if let Some(before) = before {
                state.filter(|_| row.edge.is_none())?;
                row.edge = Some((row.inputs.len(), levels(before)?));
            }
            row.inputs.push(levels(after)?);
            rest = &rest[length..];
        }
        Some(row)
    }
}

/// What a primitive's table says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Udp {
    rows: Vec<Row>,
}

impl Udp {
    /// Adds a row, which is given without its spaces and its semicolon.
    pub(crate) fn add_row(&mut self, text: &str) -> Result<(), Problem> {
        let fits = |row: &Row| {
            let shape = |row: &Row| (row.inputs.len(), row.state.is_some());
            !row.inputs.is_empty() && self.rows.first().is_none_or(|first| shape(first) == shape(row))
        };
        let row = Row::parse(&text.to_ascii_lowercase()).filter(fits).ok_or_else(|| {
            let remedy = "write a symbol for each input, at most one of them an edge; then `: STATE` in every row or in none; and `: OUTPUT;`";
            Problem::error("bad-table", format!("{} is no row of this table", Problem::quote(text)), remedy)
        })?;
        let most = if row.state.is_some() { MOST_SEQUENTIAL_INPUTS } else { MOST_INPUTS };
        if row.inputs.len() > most || self.rows.len() == MOST_ROWS {
            let message = format!("the table is past the limit of {most} inputs or of {MOST_ROWS} rows");
            return Err(Problem::error(
                "bad-table",
                message,
                "give its cell's Liberty file, or name the cell with `--black-box`",
            ));
        }
        self.rows.push(row);
        Ok(())
    }

    pub(crate) fn inputs(&self) -> usize {
        self.rows.first().map_or(0, |row| row.inputs.len())
    }

    pub(crate) fn has_state(&self) -> bool {
        self.rows.first().is_some_and(|row| row.state.is_some())
    }

    /// Whether an input does nothing but spoil the state when it changes. Timing checks use it to report a violation.
    fn is_notifier(&self, pin: usize) -> bool {
        let mut naming = self
            .rows
            .iter()
            .filter(|row| row.inputs[pin] != ANY || row.edge.is_some_and(|(changed, _)| changed == pin))
            .peekable();
        naming.peek().is_some()
            && naming.all(|row| row.edge.is_some_and(|(changed, _)| changed == pin) && row.next == Some(Logic::X))
    }

    /// The inputs that can change, and a function that gives the levels of all from a row of those.
    fn variables(&self, inputs: &[Expr]) -> (Vec<usize>, impl Fn(usize) -> Vec<Logic>) {
        let is_variable =
            |&pin: &usize| !matches!(inputs[pin], Expr::Constant(_) | Expr::Unknown) && !self.is_notifier(pin);
        let variables: Vec<usize> = (0..inputs.len()).filter(is_variable).collect();
        let fixed: Vec<Logic> = inputs.iter().map(|input| input.evaluate(&|_| Logic::X, &|_| Logic::X)).collect();
        (variables.clone(), move |row: usize| {
            let mut levels = fixed.clone();
            variables.iter().enumerate().for_each(|(bit, &pin)| levels[pin] = (row >> bit & 1 == 1).into());
            levels
        })
    }

    /// The output, given the input that has just changed if any. Levels come before edges, and rows that disagree give X.
    fn output(&self, levels: &[Logic], changed: Option<usize>, state: Logic) -> Logic {
        let by_edges = |are_edges: bool| {
            let fits = |row: &&Row| {
                let has_edge = |(pin, before): (usize, Levels)| Some(pin) == changed && before[!levels[pin] as usize];
                row.edge.map_or(!are_edges, |edge| are_edges && has_edge(edge))
                    && row.state.is_none_or(|allowed| allowed[state as usize])
                    && row.inputs.iter().zip(levels).all(|(allowed, &level)| allowed[level as usize])
            };
            self.rows
                .iter()
                .filter(fits)
                .map(|row| row.next.unwrap_or(state))
                .reduce(|a, b| if a == b { a } else { Logic::X })
        };
        by_edges(false).or_else(|| by_edges(true)).unwrap_or(Logic::X)
    }

    /// The function of a table without a state, over these inputs.
    pub(crate) fn function(&self, inputs: &[Expr]) -> Expr {
        let (variables, levels) = self.variables(inputs);
        let leaves: Vec<Expr> = variables.iter().map(|&pin| inputs[pin].clone()).collect();
        cover_with_unknowns(&leaves, |row| Some(self.output(&levels(row), None, Logic::X)))
    }

    /// The flip-flop or latch of a table with a state, or why it is neither.
    pub(crate) fn storage(&self, inputs: &[Expr], state: &Expr) -> Result<Storage, &'static str> {
        let (variables, levels) = self.variables(inputs);
        let leaves: Vec<Expr> = variables.iter().map(|&pin| inputs[pin].clone()).collect();
        recognize(&leaves, state, |row, bit, state| self.output(&levels(row), Some(variables[bit]), state.into()))
    }
}
