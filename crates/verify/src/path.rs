//! The way that a fault's effect takes.

use crate::Machine;
use atpg_sat_netlist::{CellId, Design, Driver, Logic, NetId, Site, StuckAt};

/// A site on a path, with its good value. The faulty one is the other.
pub type Step = (Site, bool);

/// The response column at which a stimulus detects a fault, and the sites from the fault to there.
pub fn sensitized_path(design: &Design, stimulus: &[Logic], fault: StuckAt) -> Option<(usize, Vec<Step>)> {
    let (good, faulty) = (Machine::run(design, stimulus, None), Machine::run(design, stimulus, Some(fault)));
    let column = good.first_difference(&faulty)?;
    let mut tracer = Tracer { design, good, faulty, fault, steps: Vec::new() };
    let mut next = match column.checked_sub(design.outputs().len()).map(|position| &design.registers()[position]) {
        Some(register) => {
            let typed = design.cells()[register.cell].kind.typed();
            tracer.enter(register.cell, typed.map_or(vec![0], |typed| typed.storage[register.storage].next.pins()))
        }
        None => tracer.pass(design.output_sites()[column]).then_some(design.outputs()[column]),
    };
    while let Some(net) = next {
        next = tracer.back_from(net);
    }
    tracer.steps.push((fault.site, !fault.value));
    tracer.steps.reverse();
    Some((column, tracer.steps))
}

/// Walks from the response back to the fault. Values can only contradict behind a cell if some do before it.
struct Tracer<'a> {
    design: &'a Design,
    good: Machine<'a>,
    faulty: Machine<'a>,
    fault: StuckAt,
    steps: Vec<Step>,
}

impl Tracer<'_> {
    /// Passes a site, unless it is the fault's. A mere branch is not worth a step.
    fn pass(&mut self, site: Option<Site>) -> bool {
        let Some(site) = site.filter(|&site| site != self.fault.site) else { return site.is_none() };
        if self.design.has_pin_sites() || matches!(site, Site::Stem(_)) {
            self.steps.push((site, self.good.net(self.design.site_net(site)) == Logic::One));
        }
        true
    }

    fn back_from(&mut self, net: NetId) -> Option<NetId> {
        let design = self.design;
        self.pass(design.has_stem_site(net).then_some(Site::Stem(net))).then_some(())?;
        let drivers = match design.driver(net) {
            Driver::Cell(cell, output) => vec![(cell, output)],
            Driver::Bus(bus) => design.buses()[bus].drivers.clone(),
            Driver::Input | Driver::Floating => Vec::new(),
        };
        drivers.into_iter().find_map(|(cell, output)| {
            let every_pin = || (0..design.cell_inputs(cell).len()).collect();
            let typed = design.cells()[cell].kind.typed();
            self.enter(cell, typed.map_or_else(every_pin, |typed| typed.outputs[output as usize].support.clone()))
        })
    }

    /// The net before one of these pins that differs, unless the fault is on that pin.
    fn enter(&mut self, cell: CellId, pins: Vec<usize>) -> Option<NetId> {
        let pin =
            pins.into_iter().find(|&pin| self.good.operand(cell, pin).contradicts(self.faulty.operand(cell, pin)))?;
        let site = self.design.has_branch_site(cell, pin).then_some(Site::Branch(cell, pin as u32));
        self.pass(site).then_some(self.design.cell_inputs(cell)[pin])
    }
}
