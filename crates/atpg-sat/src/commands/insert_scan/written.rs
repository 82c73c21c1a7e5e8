//! An insertion in the terms of the netlist that is written.

use atpg_sat_insert::Insertion;
use atpg_sat_netlist::tap::AccessPort;
use atpg_sat_netlist::{
    CellId, ChainEnds, Design, Driver, Endpoint, Exception, Passage, Provenance, Segment, Settings,
};
use foldhash::HashMap;

/// The writer may have renamed ports and cells, but they keep their order.
pub(super) struct Written<'a> {
    pub(super) done: &'a Insertion,
    design: &'a Design,
    bits: HashMap<String, String>,
}

fn library_cells(design: &Design) -> impl Iterator<Item = CellId> {
    let is_instance = |&cell: &CellId| {
        design.cells()[cell]
            .kind
            .typed()
            .is_some_and(|typed| typed.provenance == Provenance::Library && !typed.is_physical())
    };
    design.cells().indices().filter(is_instance)
}

impl<'a> Written<'a> {
    pub(super) fn new(done: &'a Insertion, design: &'a Design) -> Self {
        let bits = |design: &Design| {
            design.declared_ports().iter().flat_map(|(port, _)| port.bit_names()).collect::<Vec<String>>()
        };
        Self { done, design, bits: bits(&done.design).into_iter().zip(bits(design)).collect() }
    }

    /// What a port's bit is called.
    pub(super) fn bit(&self, name: &str) -> String {
        self.bits[name].clone()
    }

    pub(super) fn resting(&self) -> Vec<(String, bool)> {
        self.done.usage.resting.iter().map(|(name, level)| (self.bit(name), *level)).collect()
    }

    pub(super) fn access_port(&self) -> Option<AccessPort> {
        let port = self.done.usage.access_port.as_ref()?;
        let boundary = port.boundary.iter().map(|(cell, name)| (*cell, self.bit(name))).collect();
        Some(AccessPort { pins: port.pins.map(|name| self.bit(name)), idcode: port.idcode, boundary })
    }

    /// The set-up that was planned.
    pub(super) fn settings(&self) -> Settings {
        let (usage, [inputs, outputs, _]) = (&self.done.usage, self.design.column_names());
        let positions = |names: &[&'a str]| names.iter().copied().zip(0..).collect::<HashMap<&str, usize>>();
        let [inputs, outputs] = [positions(&inputs), positions(&outputs)];
        let (input, output) = (|name: &String| inputs[&*self.bits[name]], |name: &String| outputs[&*self.bits[name]]);
        let chain = |[first, last]: &[String; 2]| ChainEnds { input: input(first), output: output(last), place: None };
        // Layout renames nets and swaps the pins of gates, so only the flip-flops are named.
        let slow = self.done.observers.iter().filter_map(|&cell| {
            let bit = self.design.registers()[self.done.design.register_of((cell, 0))?].bit();
            Some(self.design.storage(bit)?.next.pins().into_iter().map(|pin| Endpoint::Pin(bit.0, pin)).collect())
        });
        let mut settings = Settings {
            pin_constraints: usage
                .pin_constraints
                .iter()
                .map(|(name, constraint)| (input(name), *constraint))
                .collect(),
            chains: Some(usage.chains.iter().map(chain).collect()),
            exceptions: slow.map(|to| Exception { to, ..Exception::default() }).collect(),
            ..Settings::default()
        };
        if let Some(AccessPort { pins, .. }) = &usage.access_port {
            settings.init = pins.map(|name| if *name == pins.tdo { output(name) } else { input(name) }).init();
            settings.mask = (0..outputs.len()).filter(|&other| other != output(&pins.tdo)).collect();
        }
        settings
    }

    /// The parts of the chains, unless one passes a statement or a gate that no library has.
    pub(super) fn segments(&self) -> Option<Vec<Segment>> {
        let cells: HashMap<CellId, CellId> = library_cells(&self.done.design).zip(library_cells(self.design)).collect();
        let element = |element: &Vec<Passage>| {
            element.iter().map(|&passage| Some(Passage { cell: *cells.get(&passage.cell)?, ..passage })).collect()
        };
        let segment = |segment: &Segment| {
            let (first, planned) = (segment.elements[0][0], &self.done.design);
            if let Driver::Cell(start, _) = planned.driver(planned.cell_inputs(first.cell)[first.input]) {
                cells.get(&start)?;
            }
            let elements = segment.elements.iter().map(element).collect::<Option<_>>()?;
            Some(Segment { elements, stop: (*cells.get(&segment.stop.0)?, segment.stop.1), ..*segment })
        };
        self.done.segments.iter().map(segment).collect()
    }
}
