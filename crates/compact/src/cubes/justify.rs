//! The smallest cube of one vector that gives some lines their values.

use super::minimum::{Choice, keep_twins};
use super::terms::Terms;
use atpg_sat_model::{Lit, Model};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Probe, Readers};

/// The most nodes of one BDD.
const MOST_NODES: usize = 400_000;

/// A cube of a vector.
#[derive(Clone, Debug)]
pub struct Justification {
    /// The vector, with X for each bit that is not needed.
    pub cube: Vec<Logic>,
    /// The value of each line.
    pub values: Vec<bool>,
    /// Whether no cube is smaller. Otherwise a BDD grew too large, and only no bit of this one can go.
    pub is_minimum: bool,
}

/// The smallest cube of a vector that gives these lines their values, or the position of a line that is X.
pub fn justify(model: &Model, vector: &[Logic], lines: &[Lit]) -> Result<Justification, usize> {
    justify_within(model, vector, lines, MOST_NODES)
}

/// The same, with another limit on the size of a BDD.
pub fn justify_within(
    model: &Model,
    vector: &[Logic],
    lines: &[Lit],
    most_nodes: usize,
) -> Result<Justification, usize> {
    let readers = Readers::new(model);
    let (mut probe, mut terms) = (Probe::new(model, &readers), Terms::new(model));
    probe.load(vector);
    if let Some(position) = lines.iter().position(|&line| !probe.is(line) && !probe.is(!line)) {
        return Err(position);
    }
    let values: Vec<bool> = lines.iter().map(|&line| probe.is(line)).collect();
    let goals: Vec<usize> = lines.iter().zip(&values).map(|(&line, value)| terms.good(&probe, line ^ !value)).collect();
    let all = terms.all(&goals);
    let mut choice = Choice::new(&terms, most_nodes);
    choice.keep_forced(all);
    let is_minimum = choice.keep_fewest(all);
    if !is_minimum {
        goals.iter().for_each(|&goal| choice.keep_few(goal));
        choice.drop_needless(all);
    }
    let mut cube = choice.cube(vector);
    keep_twins(model, &mut cube, vector);
    Ok(Justification { cube, values, is_minimum })
}
