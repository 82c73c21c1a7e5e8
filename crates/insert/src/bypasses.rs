//! Putting the clocks, sets and resets under a test's control.

use crate::controls::{Bypass, Controls};
use crate::editor::{Editor, Gate, Sink};
use crate::levels::forcing_pins;
use crate::paths::Pin;
use atpg_sat_netlist::{Design, Logic, NetId};
use atpg_sat_scan::tied;
use foldhash::HashMap;

/// The nets by which a test works the design.
#[derive(Clone, Debug)]
pub(crate) struct Signals {
    /// It is 1 in shift.
    pub(crate) enable: NetId,
    /// It is 1 throughout a test. Without it, the bypassed sets and resets are off only in shift.
    pub(crate) mode: Option<NetId>,
    pub(crate) clock: Option<NetId>,
    /// The test reset with its off level. Without it, those that have no port of their own are off.
    pub(crate) reset: Option<(NetId, bool)>,
    /// The net behind the pad of each reset port.
    pub(crate) reset_ports: HashMap<NetId, NetId>,
    /// Each chain's input.
    pub(crate) inputs: Vec<NetId>,
}

/// Adds the bypasses, and counts those of clocks and the others.
pub(crate) fn add_bypasses(editor: &mut Editor, controls: &Controls, signals: &Signals) -> [usize; 2] {
    let (mut made, mut counts) = (HashMap::default(), [0; 2]);
    for (&pin, &bypass) in &controls.bypasses {
        editor.place_near(pin.0);
        let (sink, select) = (Sink::from(pin), signals.mode.unwrap_or(signals.enable));
        let key = (editor.on(sink), bypass);
        if let Some(&net) = made.get(&key) {
            editor.connect(sink, net);
            continue;
        }
        let own = controls
            .own_resets
            .get(&pin)
            .and_then(|port| Some((*signals.reset_ports.get(port)?, controls.reset_ports[port])));
        match (bypass, own.or(signals.reset).filter(|_| signals.mode.is_some())) {
            (Bypass::Clock, _) => {
                editor.select(sink, select, signals.clock.expect("a bypassed clock has its stand-in"))
            }
            (Bypass::Reset(acts), Some((reset, off))) => {
                let instead = editor.with_level(reset, acts != off);
                editor.feed(sink, Gate::Mux, &[select, instead, key.0]);
            }
            (Bypass::Reset(acts), None) => editor.force(sink, select, !acts),
            (Bypass::Off(level), _) => editor.force(sink, select, level),
        }
        made.insert(key, editor.on(sink));
        counts[usize::from(bypass != Bypass::Clock)] += 1;
    }
    counts
}

/// Opens the clock gates in shift.
pub(crate) fn open_gates(editor: &mut Editor, old: &Design, controls: &Controls, enable: NetId) {
    for &cell in &controls.gates {
        let next = &old.storage((cell, 0)).expect("a clock gate has named pins").next;
        let pins = forcing_pins(next, true, &|_| Logic::X).into_iter();
        // A test pin is tied off so far.
        let is_free = |&(pin, _): &(usize, bool)| tied(old, old.cell_inputs(cell)[pin]).is_some();
        editor.place_near(cell);
        pins.max_by_key(is_free).inspect(|&(pin, level)| editor.force((cell, pin), enable, level));
    }
}

/// Inverts these clock pins while `mode` is 1.
pub(crate) fn invert_clocks(editor: &mut Editor, pins: &[Pin], mode: NetId) {
    let mut made = HashMap::default();
    for &pin in pins {
        editor.place_near(pin.0);
        let old = editor.on(pin.into());
        let inverted = *made.entry(old).or_insert_with(|| editor.gate(Gate::Xor, &[old, mode]));
        editor.connect(pin.into(), inverted);
    }
}
