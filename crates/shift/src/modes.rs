//! A design's gates under each setting of the ports that a protocol has.

use crate::gates::{Element, Gates, Injection};
use crate::mode::{Levels, Mode};
use crate::node::Pin;
use atpg_sat_netlist::{Design, PinConstraint, Protocol, Site, StuckAt};
use foldhash::HashSet;

#[derive(Debug)]
pub(crate) struct Modes {
    pub(crate) gates: Gates,
    pub(crate) shift: Mode,
    pub(crate) capture: Mode,
    /// The clocks are off, and any other port may change.
    pub(crate) clocks_off: Mode,
    /// The resets likewise.
    pub(crate) resets_off: Mode,
    init_critical: HashSet<Site>,
}

impl Modes {
    pub(crate) fn new(design: &Design, protocol: &Protocol, init_critical: HashSet<Site>) -> Self {
        let gates = Gates::under(design, protocol);
        let pins = |is_wanted: fn(&Element) -> bool, pins: &[Pin]| -> Vec<usize> {
            let elements = gates.elements.iter().filter(|element| is_wanted(element));
            elements.flat_map(|element| pins.iter().map(|&pin| element.pin(pin))).collect()
        };
        let mut shifted = pins(|element| element.place.is_some(), &Pin::ALL);
        shifted.extend(protocol.chains.iter().map(|chain| gates.outputs[chain.output]));
        let off = |is_off: fn(PinConstraint) -> bool, sinks: &[Pin]| {
            Mode::new(&gates, &Levels::resting(protocol, is_off), pins(Element::is_controlled, sinks), false)
        };
        let ((shift, capture), (clocks_off, resets_off)) = rayon::join(
            || {
                let controls = pins(Element::is_controlled, &Pin::CONTROLS);
                let capture = Mode::new(&gates, &Levels::in_capture(protocol), controls, true);
                (Mode::new(&gates, &Levels::in_shift(design, protocol), shifted, false), capture)
            },
            || {
                let clocks_off = off(|constraint| matches!(constraint, PinConstraint::Clock(_)), &[Pin::Clock]);
                (clocks_off, off(|constraint| matches!(constraint, PinConstraint::Reset(_)), &Pin::RESETS))
            },
        );
        Self { gates, shift, capture, clocks_off, resets_off, init_critical }
    }

    pub(crate) fn inject(&self, design: &Design, StuckAt { site, value }: StuckAt) -> Injection {
        let (nodes, corrupts_init) = (self.gates.sites.nodes(design, site), self.init_critical.contains(&site));
        Injection { nodes, value, is_conditional: false, corrupts_init }
    }
}
