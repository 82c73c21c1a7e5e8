//! Builds a multiplexer with a consensus term, generates its tests, and lists its redundant faults.

use atpg_sat::{Circuit, CircuitBuilder, Class, Error, Gate, GenerateOptions, SimulateOptions};

/// `y = s·a + ¬s·b + a·b`. The last term only guards against a glitch.
fn multiplexer() -> Result<Circuit, Error> {
    let mut builder = CircuitBuilder::new("mux");
    builder.input("s").input("a").input("b").output("y");
    builder.gate(Gate::Not, "not_s", &["s"]);
    builder.gate(Gate::And, "take_a", &["s", "a"]);
    builder.gate(Gate::And, "take_b", &["not_s", "b"]);
    builder.gate(Gate::And, "both", &["a", "b"]);
    builder.gate(Gate::Or, "y", &["take_a", "take_b", "both"]);
    builder.finish()
}

fn report() -> Result<Vec<String>, Error> {
    let circuit = multiplexer()?;
    let mut options = GenerateOptions::default();
    options.seed = 7;
    let tests = atpg_sat::generate(&circuit, &options)?;

    let graded = atpg_sat::simulate(&circuit, &tests.patterns, &SimulateOptions::default())?.coverage.counts();
    let mut lines = vec![format!("{} of {} faults are detected", graded.detected, graded.total)];
    let redundant = tests.coverage.faults().filter(|fault| fault.class == Class::Redundant);
    lines.extend(redundant.map(|fault| format!("{} can be tied to {}", fault.site, u8::from(fault.stuck_at))));
    Ok(lines)
}

fn main() -> Result<(), Error> {
    println!("{}", report()?.join("\n"));
    Ok(())
}

#[test]
fn only_the_consensus_term_is_redundant() {
    let expected = [
        "25 of 28 faults are detected",
        "both can be tied to 0",
        "a->both can be tied to 0",
        "b->both can be tied to 0",
    ];
    assert_eq!(report().unwrap(), expected);
}
