//! Which inputs take the good circuit on to states that it has seldom been in.
//!
//! Each lane holds one vector for many cycles. The inputs on which the best lanes agree are those that matter, such as a
//! reset that must stay off and an enable that must stay on.

use crate::trial::Trials;
use atpg_sat_flow::random::{Draw, Generator};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Block, LANES, Level, Machines};

/// The score of a value that a flip-flop has never had. It falls with the square of the visits.
const NEW_VALUE: u64 = 1 << 32;
/// So many of the best lanes must agree on an input. One lane decides every input, and many leave most of them free.
const JURIES: [usize; 4] = [1, 6, 16, 32];
/// Near the last vector, an input differs from it with a chance of one half to this power.
const NEAR_HALVINGS: usize = 2;

/// How often each flip-flop has been 0, and how often 1.
#[derive(Clone, Debug)]
pub(crate) struct Visits(pub(crate) Vec<[u32; 2]>);

/// The value of each input that matters, when a vector is held for some cycles from a state. The vectors that are tried
/// lie `near` one, if that is given.
pub(crate) fn inputs_to_hold(
    trials: &Trials,
    (state, visits): (&[Logic], &Visits),
    near: Option<Vec<Logic>>,
    cycles: usize,
    rng: &mut Generator,
) -> Vec<Option<bool>> {
    let mut machines: Machines = Machines::new(trials.plan, 1, []);
    machines.state = state.iter().map(|&value| Level::splat(value)).collect();
    for (port, input) in machines.inputs.iter_mut().enumerate() {
        let flips = Block(std::array::from_fn(|_| rng.sparse_bits(if near.is_some() { NEAR_HALVINGS } else { 1 })));
        let ones = flips ^ Block::splat(near.as_ref().is_some_and(|vector| vector[port] == Logic::One));
        *input = Level { ones, zeros: !ones };
    }
    let mut taken = vec![[Block::NONE; 2]; state.len()];
    for _ in 0..cycles {
        machines.cycle(&[]);
        for ([zeros, ones], level) in taken.iter_mut().zip(&machines.state) {
            (*zeros, *ones) = (*zeros | level.zeros, *ones | level.ones);
        }
    }
    trials.charge(cycles, state.len());

    let mut scores = [0; LANES];
    for (lanes, &count) in taken.iter().flatten().zip(visits.0.iter().flatten()) {
        lanes.lanes().for_each(|lane| scores[lane] += NEW_VALUE / (u64::from(count) + 1).pow(2));
    }
    let mut ranked: Vec<usize> = (0..LANES).collect();
    ranked.sort_by_key(|&lane| std::cmp::Reverse(scores[lane]));
    let jury = &ranked[..*rng.pick(&JURIES)];
    let agreed = |input: &Level| {
        input.get(jury[0]).known().filter(|_| jury.iter().all(|&lane| input.get(lane) == input.get(jury[0])))
    };
    machines.inputs.iter().map(agreed).collect()
}
