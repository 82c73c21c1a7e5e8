//! From a design and its settings to a whole protocol.

use crate::clock_path::data_nets;
use crate::constants::constants;
use crate::enables::scan_enables;
use crate::frame::{Conditions, Frame, Phase};
use crate::infer::infer;
use crate::layout::Layout;
use crate::roles::Roles;
use crate::rules;
use crate::trace::Trace;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{
    Applied, Chain, Design, PinConstraint, Problem, Protocol, Settings, Site, StateBit, first_cycles,
};
use foldhash::HashSet;

/// How a design is tested through its chains.
#[derive(Debug)]
pub struct Analysis {
    /// The whole set-up.
    pub protocol: Protocol,
    /// The rules that the design breaks.
    pub warnings: Vec<Problem>,
    /// A shift, as if it were a capture.
    pub(crate) shift: Protocol,
    /// The sites whose faults the constant registers may not survive.
    pub(crate) init_critical: HashSet<Site>,
}

/// Infers what the settings leave out, and traces the chains. It is an error if a chain that they
/// name does not trace, or if none does; the warnings that say why come with it. After the deadline nothing more is inferred.
pub fn analyse(design: &Design, settings: &Settings, deadline: &Deadline) -> Result<Analysis, Vec<Problem>> {
    let (layout, mut known) = (Layout::new(design), settings.clone());
    // A set-up that is written down and given again must lead to itself. With uncontrolled cells or constant registers, what
    // was inferred can suggest more.
    loop {
        let analysis = analyse_once(&layout, &known, settings, deadline)?;
        let found = Settings { is_whole: false, ..analysis.protocol.settings() };
        let is_settled = !analysis.protocol.is_cautious && found.init.is_empty();
        if is_settled || found.pin_constraints == known.pin_constraints || deadline.has_passed() {
            return Ok(analysis);
        }
        known = found;
    }
}

/// `settings` are what is known so far, and `stated` what the user has said.
fn analyse_once(
    layout: &Layout,
    settings: &Settings,
    stated: &Settings,
    deadline: &Deadline,
) -> Result<Analysis, Vec<Problem>> {
    let design = layout.design;
    let pin_constraints = (0..design.inputs().len())
        .map(|input| settings.pin_constraints.get(&input).copied().unwrap_or(PinConstraint::FREE));
    let scan_inputs = settings.chains.iter().flatten().map(|ends| ends.input).collect();
    let mut conditions = Conditions {
        layout,
        pin_constraints: pin_constraints.collect(),
        scan_inputs,
        constants: Default::default(),
        unloaded: Default::default(),
        is_provisional: false,
    };
    let is_cut_short = !settings.is_whole && infer(&mut conditions, settings, deadline);
    let init = changes(design, &conditions.pin_constraints, &settings.init);
    let (fixed, init_critical) = constants(&conditions, &init);
    conditions.constants = fixed;

    let (mut frame, trace) = trace_chains(&mut conditions, settings);
    let roles = Roles::new(&conditions, &trace.chains);
    let checked = rules::check(&mut frame, &trace, &roles, stated);
    let remedy = "raise `--time-limit`, or write the set-up once with `check -o` and give it with `--setup`";
    let mut warnings = checked.map_err(|problems| match is_cut_short {
        true => Problem::error("time-limit", "the time was up before the chains were found", remedy).into(),
        false => problems,
    })?;
    let message = "the time was up before the whole set-up was inferred, so it may cost coverage";
    warnings.extend(is_cut_short.then(|| Problem::warning("time-limit", message, remedy)));
    let (is_data, mut ports) = (data_nets(design), conditions.pin_constraints.iter().zip(design.inputs()));
    let has_clock_as_data =
        ports.any(|(constraint, &net)| matches!(constraint, PinConstraint::Clock(_)) && is_data[net]);
    let on_chains = trace.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.register);
    let needs_known_start = trace.cancelling(layout).next().is_some();
    let protocol = Protocol {
        pin_constraints: conditions.pin_constraints.clone(),
        scan_enables: scan_enables(&mut frame, &trace),
        needs_known_start,
        masked_cells: on_chains.filter(|register| settings.masked_cells.contains(register)).collect(),
        chains: trace.chains,
        mask: settings.mask.clone(),
        init,
        timing: settings.timing.unwrap_or_default(),
        is_cautious: !roles.violations.is_empty() || !roles.unsure.is_empty() || has_clock_as_data,
        has_clock_as_data,
        unsure: roles.unsure,
        reset_in_shift: roles.reset_in_shift,
        roles: roles.roles,
        interacting_clocks: roles.interacting_clocks,
    };
    Ok(Analysis { shift: as_capture(&conditions, &protocol), protocol, warnings, init_critical })
}

/// Traces the chains until no copy on them rests on a state that a load leaves unknown.
fn trace_chains<'a>(conditions: &mut Conditions<'a>, settings: &Settings) -> (Frame<'a>, Trace) {
    loop {
        let (layout, mut frame) = (conditions.layout, Frame::new(conditions, Phase::Shift));
        let trace = Trace::new(&mut frame, settings.chains.as_deref());
        let cells = trace.chains.iter().flat_map(|chain| &chain.cells);
        let loaded: HashSet<StateBit> = cells.map(|cell| layout.design.registers()[cell.register].bit()).collect();
        if trace.cancelling(layout).flat_map(|(_, states)| states).all(|bit| loaded.contains(bit)) {
            return (frame, trace);
        }
        conditions.unloaded.extend(layout.design.state_bits().map(|(bit, _)| bit).filter(|bit| !loaded.contains(bit)));
    }
}

/// An `init` sequence in which each cycle names only what it changes. One idle cycle is none.
fn changes(
    design: &Design,
    pin_constraints: &[PinConstraint],
    init: &[Vec<(usize, Applied)>],
) -> Vec<Vec<(usize, Applied)>> {
    let mut before = first_cycles(design, pin_constraints, &[]).remove(0);
    let mut cycles = Vec::new();
    for cycle in first_cycles(design, pin_constraints, init) {
        cycles.push(cycle.iter().copied().enumerate().filter(|&(input, applied)| applied != before[input]).collect());
        for (input, applied) in cycle.into_iter().enumerate() {
            before[input] =
                if applied == Applied::Pulse { pin_constraints[input].pulses_from().into() } else { applied };
        }
    }
    if cycles == [Vec::new()] { Vec::new() } else { cycles }
}

/// The protocol under which a capture is what a shift is under this one.
fn as_capture(conditions: &Conditions, protocol: &Protocol) -> Protocol {
    let design = conditions.layout.design;
    let ends = |end: fn(&Chain) -> usize| protocol.chains.iter().map(end).collect::<Vec<usize>>();
    let (inputs, outputs) = (ends(|chain| chain.input), ends(|chain| chain.output));
    let constraint = |input: usize| match protocol.in_shift(design, input) {
        _ if inputs.contains(&input) => PinConstraint::FREE,
        Applied::Pulse => protocol.pin_constraints[input],
        Applied::Level(value) => value.known().map_or(PinConstraint::Unknown, PinConstraint::Held),
        Applied::Undriven => PinConstraint::Unknown,
    };
    let pin_constraints: Vec<PinConstraint> = (0..design.inputs().len()).map(constraint).collect();
    let roles =
        Roles::new(&Conditions { pin_constraints: pin_constraints.clone(), ..conditions.clone() }, &protocol.chains)
            .roles;
    let mask = (0..design.outputs().len()).filter(|output| !outputs.contains(output)).collect();
    let (masked_cells, interacting_clocks) = Default::default();
    Protocol { pin_constraints, roles, mask, masked_cells, interacting_clocks, ..protocol.clone() }
}
