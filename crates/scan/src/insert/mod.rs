//! Giving a design scan chains.

mod controls;
mod editor;
mod stitch;
mod stock;

use crate::clock_path::tied;
use crate::layout::scan_ways;
use atpg_sat_netlist::{CellId, CellType, Design, Logic, PinConstraint, Problem, StorageKind};
use controls::{Controls, Ways};
use foldhash::HashMap;
use stitch::Stitcher;
use stock::{Choice, Feed, Stock, data_pin, shows_state};

/// The names of the ports that may be added. Without one, a port gets a usual name that is free.
#[derive(Clone, Debug, Default)]
pub struct PortNames {
    /// It is 1 in shift.
    pub enable: Option<String>,
    /// The chains' inputs.
    pub input: Option<String>,
    /// Their outputs.
    pub output: Option<String>,
    /// It is 1 throughout a test, if anything is bypassed.
    pub mode: Option<String>,
    /// It takes the place of the bypassed clocks.
    pub clock: Option<String>,
    /// It takes the place of the bypassed sets and resets, and acts at 0.
    pub reset: Option<String>,
}

/// What to insert.
#[derive(Clone, Debug)]
pub struct InsertOptions {
    /// How many chains, if there are so many flip-flops.
    pub chains: usize,
    /// Whether a test mode bypasses the clocks and resets that no port controls. Otherwise their flip-flops are left out.
    pub bypass: bool,
    /// The new ports.
    pub names: PortNames,
}

/// A design with chains. Its old ports, cells and registers have their old positions.
#[derive(Clone, Debug)]
pub struct Insertion {
    /// The design.
    pub design: Design,
    /// The duties of its inputs in a test, by name.
    pub pin_constraints: Vec<(String, PinConstraint)>,
    /// Each chain's input and output.
    pub chains: Vec<[String; 2]>,
    /// The new inputs that must be 0 for it to work as before.
    pub switches: Vec<String>,
    /// The scan enables that the old design left open, each with the level that is off.
    pub open_enables: Vec<(CellId, usize, bool)>,
    /// The flip-flops that are now library scan cells.
    pub scan_cells: usize,
    /// Those that got a multiplexer.
    pub multiplexers: usize,
    /// The lock-up latches.
    pub latches: usize,
    /// The bypasses of clocks, and those of sets and resets: how many there are, and the flip-flops behind them.
    pub bypasses: [[usize; 2]; 2],
    /// The position of each register that is on no chain, and why.
    pub left_out: Vec<(usize, &'static str)>,
}

/// How a flip-flop gets a scan input.
#[derive(Clone, Debug)]
enum Method {
    /// A scan cell takes its place. It may be one already.
    Replace(Choice),
    /// A multiplexer goes before this pin, and these others get their levels in shift.
    Multiplex(usize, Vec<(usize, bool)>),
}

/// A scan cell whose enable is open or tied off, as it is.
fn idle_scan_cell(design: &Design, cell: CellId, typed: &std::sync::Arc<CellType>) -> Result<Method, &'static str> {
    let ways = scan_ways(&typed.storage[0], &typed.inputs);
    let &(select, level, data) = ways.first().ok_or("it is a scan cell of a kind that is not understood")?;
    let net = design.cell_inputs(cell)[select];
    if !design.is_open(net) && tied(design, net) != Some(!level) {
        return Err("it is a scan cell whose enable is in use");
    }
    let mut feeds: Vec<Feed> = (0..typed.inputs.len()).map(Feed::Given).collect();
    (feeds[select], feeds[data]) = (Feed::Enable(level), Feed::ScanIn);
    Ok(Method::Replace(Choice { cell: typed.clone(), feeds, outputs: (0..typed.outputs.len()).map(Some).collect() }))
}

/// The method for each kind of flip-flop, by the outputs that are connected and by whether it must keep its type.
type Methods<'a> = HashMap<(&'a CellType, Vec<bool>, bool), Option<Method>>;

fn assess<'a>(
    design: &'a Design,
    cell: CellId,
    stock: &Stock,
    known: &mut Methods<'a>,
) -> Result<(Method, Ways), &'static str> {
    let atpg_sat_netlist::CellKind::Typed(typed) = &design.cells()[cell].kind else {
        return Err("it has no clock pin");
    };
    let storage = match &typed.storage[..] {
        [only] if only.kind == StorageKind::FlipFlop => only,
        [_] => return Err("it is a latch"),
        _ => return Err("its cell holds several bits"),
    };
    if design.is_kept(cell) {
        return Err("it is marked `keep` or `dont_touch`");
    }
    let method = if typed.is_scan_cell() {
        idle_scan_cell(design, cell, typed)?
    } else {
        let is_used: Vec<bool> = design.cell_outputs(cell).iter().map(|&net| !design.is_open(net)).collect();
        let find = |(_, is_used, is_fixed): &(&CellType, Vec<bool>, bool)| {
            let multiplex = || data_pin(&storage.next).map(|(data, fixed)| Method::Multiplex(data, fixed));
            (0..typed.outputs.len()).find_map(|output| shows_state(typed, output))?;
            stock.scan_cell(typed, is_used).filter(|_| !is_fixed).map(Method::Replace).or_else(multiplex)
        };
        known
            .entry((typed, is_used, design.has_fixed_type(cell)))
            .or_insert_with_key(find)
            .clone()
            .ok_or("no pin plainly sets or shows its state")?
    };
    Ok((method, Ways::trace(design, cell, storage)?))
}

/// Inserts chains into a design that was read from Verilog.
pub fn insert(design: &Design, options: &InsertOptions) -> Result<Insertion, Problem> {
    let (stock, mut known, mut left_out) = (Stock::of(design), Methods::default(), Vec::new());
    let (mut methods, mut ways) = (Vec::new(), Vec::new());
    for (position, register) in design.registers().iter().enumerate() {
        match assess(design, register.cell, &stock, &mut known) {
            Ok((method, own)) => (methods.push((position, method)), ways.push(own)).0,
            Err(cause) => left_out.push((position, cause)),
        }
    }
    let (controls, mut members) = (Controls::new(design, &ways, options.bypass), Vec::new());
    for ((position, method), domain) in methods.into_iter().zip(&controls.domains) {
        match *domain {
            Ok(domain) => members.push((domain, design.registers()[position].cell, method)),
            Err(cause) => left_out.push((position, cause)),
        }
    }
    left_out.sort_unstable();
    if members.is_empty() {
        return Err(nothing_to_insert(design, left_out.first()));
    }
    members.sort_by_key(|&(domain, ..)| (domain.is_leading, domain.source));
    let mut stitcher = Stitcher::new(design, &controls, &options.names, options.chains.min(members.len()))?;
    stitcher.take_control(&controls);
    stitcher.stitch(&members);
    Ok(Insertion { left_out, ..stitcher.finish(&controls) })
}

fn nothing_to_insert(design: &Design, first: Option<&(usize, &str)>) -> Problem {
    let Some((register, cause)) = first.map(|&(position, cause)| (&design.registers()[position], cause)) else {
        let problem = Problem::error("no-flip-flops", "the design has no flip-flop", "`generate` tests it as it is");
        return Problem { file: design.files().first().cloned(), ..problem };
    };
    let message =
        format!("no flip-flop can go on a chain; the first is {}, and {cause}", Problem::quote(&register.name));
    design.at_cell(
        register.cell,
        Problem::error("no-flip-flops", message, "`check` shows any chains that the design has"),
    )
}

/// The duty of a scan enable.
const ENABLE: PinConstraint = PinConstraint::Data { shift: Some(Logic::One), capture: None };
