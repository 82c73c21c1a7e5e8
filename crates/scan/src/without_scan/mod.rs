//! How a design runs without scan: its clocks, what one cycle leaves to the next, and where a race may cost coverage.

mod clocks;
mod memory;
mod races;
mod shared_nets;
mod wiring;

use atpg_sat_netlist::{Clocking, Design, Problem, Problems, Setup, looped_latches};
pub use clocks::ClockChoice;
use wiring::Wiring;

/// How a design runs while these ports are held, with a warning for each register that a race may make X.
pub fn clocking(design: &Design, setup: &Setup, choice: &ClockChoice) -> (Clocking, Vec<Problem>) {
    let (clocks, chooses_pulses) = clocks::choose(design, setup, choice);
    let (wiring, looped, mut problems) =
        (Wiring::new(design, setup, &clocks), looped_latches(design), Problems::default());
    let (mut registers, mut is_cautious) = (Vec::new(), false);
    for (position, register) in design.registers().iter().enumerate() {
        let is_looped = looped.contains(&register.bit());
        registers.extend((!is_looped).then_some(position));
        let effect = match races::cause(&wiring, register.bit()) {
            _ if is_looped => "is taken as X, since it lies on a loop of latches".to_owned(),
            Some(cause) => format!("is X after each cycle in which it may race, since {cause}"),
            None => continue,
        };
        let message = format!("{} {effect}", Problem::quote(&register.name));
        let remedy = "what only it would show then stays undetected; `insert-scan` makes the design testable";
        problems.push(design.at_cell(register.cell, Problem::warning("not-synchronous", message, remedy)));
        is_cautious = true;
    }
    let mut clocking = Clocking {
        interacting_clocks: clocks::interacting(design, &clocks),
        clock_gates: memory::clock_gates(&wiring).filter(|gate| !looped.contains(gate)).collect(),
        remembered_ports: Vec::new(),
        guarded_nets: shared_nets::guarded(&wiring, &mut problems),
        clocks,
        chooses_pulses,
        registers,
        is_cautious,
    };
    clocking.remembered_ports = memory::remembered_ports(&wiring, clocking.storage(design));
    (clocking, problems.into_found())
}
