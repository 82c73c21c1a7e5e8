//! Giving a design scan chains, and the [`Editor`] that changes a mapped netlist with its own library's cells.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod bypasses;
mod chains;
mod controls;
mod editor;
mod jtag;
mod levels;
mod members;
mod method;
mod options;
mod order;
mod paths;
mod pins;
mod plan;
mod repairs;
mod selection;
mod stitch;
mod terminals;

pub use editor::{Editor, Gate, Sink, Wired};
pub use members::SPARED;
pub use options::{Counts, InsertOptions, Insertion, PortNames, Repair, Usage};

use atpg_sat_netlist::{CellId, Design, NetId, PinConstraint, Problem};
use foldhash::HashMap;
use jtag::Tap;
use pins::{Exit, Wiring};
use plan::{Access, Plan};
use stitch::Stitcher;
use terminals::Terminals;

/// What comes after the chains.
enum Ending<'a> {
    Pins(Vec<Exit<'a>>),
    Tap(Box<Tap<'a>>),
}

/// Inserts chains into a design that was read from Verilog.
pub fn insert(design: &Design, options: &InsertOptions) -> Result<Insertion, Problem> {
    let terminals = Terminals::of(design);
    let mut plan = Plan::make(&terminals, options)?;
    let (mut editor, mut wiring) = (Editor::new(design), Wiring::new(&terminals));
    wiring
        .usage
        .pin_constraints
        .extend(plan.holds.iter().map(|&(net, level)| (design.net_name(net).to_owned(), PinConstraint::Held(level))));
    editor.place_near(plan.chains.all[0][0].cell);
    let (signals, ending) = match &plan.access {
        Access::Direct(pins) => {
            pins.sinks(&terminals).into_iter().for_each(|sink| editor.detach(sink));
            let (signals, exits) = wiring.connect(&mut editor, pins, &plan.controls)?;
            (signals, Ending::Pins(exits))
        }
        Access::Tap(sites, idcode) => {
            let (tap, signals) =
                Tap::start(&mut editor, &mut wiring, &terminals, sites, (&plan.controls, &plan.levels), *idcode)?;
            (signals, Ending::Tap(Box::new(tap)))
        }
    };
    signals.mode.inspect(|&mode| plan.repairs.stand_in(&mut editor, mode));
    let made = bypasses::add_bypasses(&mut editor, &plan.controls, &signals);
    bypasses::open_gates(&mut editor, design, &plan.controls, signals.enable);
    let (repairs, observers) = plan.repairs.make(&mut editor, &signals);
    let bypasses = [0, 1].map(|kind| [made[kind], plan.controls.bypassed[kind]]);
    let mut counts = Counts { bypasses, repairs, wire_lengths: plan.chains.wire_lengths, ..Counts::default() };

    let members = plan.chains.all.iter().flatten();
    let clocks: HashMap<CellId, NetId> =
        members.map(|member| (member.cell, editor.on(Sink::Pin(member.cell, member.domain.pin.0)))).collect();
    signals.mode.inspect(|&mode| bypasses::invert_clocks(&mut editor, &plan.inverted, mode));
    let mut stitcher = Stitcher::new(design, signals.enable);
    let chains = plan.chains.all.iter().zip(&signals.inputs);
    let ends: Vec<NetId> =
        chains.map(|(chain, &input)| stitcher.stitch(&mut editor, &mut counts, chain, &clocks, input)).collect();
    let stops: Vec<NetId> = match ending {
        Ending::Pins(exits) => exits
            .iter()
            .zip(ends)
            .map(|(exit, end)| wiring.show(&mut editor, exit, end, signals.enable, false))
            .collect(),
        Ending::Tap(tap) => vec![tap.finish(&mut editor, &mut wiring, ends[0])],
    };
    plan.warnings.extend(wiring.warning());
    let design = editor.finish();
    Ok(Insertion {
        segments: stitcher.segments(&design, &stops),
        design,
        usage: wiring.usage,
        open_enables: stitcher.open_enables,
        counts,
        observers,
        left_out: plan.left_out,
        warnings: plan.warnings,
    })
}
