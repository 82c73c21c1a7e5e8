//! The formula that a fault's certificate must hold, as `docs/certificates.md` defines it.

use crate::formula::Formula;
use crate::wiring::Rank;
use crate::{Evaluator, Point, Wiring};
use atpg_sat_netlist::{Claim, Cnf, Driver, Literal, Setup, Site, StuckAt};
use index_vec::{IndexVec, index_vec};

/// Rebuilds miters. Each costs the size of its cones, not of the design.
#[derive(Debug)]
pub struct Miters<'a> {
    wiring: &'a Wiring<'a>,
    evaluator: Evaluator<'a, Formula<'a>>,
    /// The points on clock, set, reset, enable, black-box and cut pins.
    controls: IndexVec<Rank, bool>,
    buses: Vec<Rank>,
    /// The D variable of each point of the cone. Outside it, and between faults, 0.
    chain: IndexVec<Rank, Literal>,
    visited: IndexVec<Rank, bool>,
}

impl<'a> Miters<'a> {
    /// For one design and set-up.
    pub fn new(wiring: &'a Wiring<'a>, setup: &Setup) -> Self {
        let (design, points) = (wiring.design, wiring.points.len());
        let mut controls = index_vec![false; points];
        for cell in design.cells().indices() {
            design.control_pins(cell).for_each(|pin| controls[wiring.nets[design.cell_inputs(cell)[pin]]] = true);
        }
        let buses = design.nets().filter(|&net| matches!(design.driver(net), Driver::Bus(_)));
        Self {
            wiring,
            evaluator: Evaluator::new(design, Formula::new(design, setup)),
            controls,
            buses: buses.map(|net| wiring.nets[net]).collect(),
            chain: index_vec![0; points],
            visited: index_vec![false; points],
        }
    }

    /// The formula that is unsatisfiable just if the claim holds.
    pub fn build(&mut self, fault: StuckAt, claim: Claim) -> Cnf {
        let (wiring, design) = (self.wiring, self.wiring.design);
        if let (Some(cycle), Claim::Untestable) = (wiring.certified_cycle.as_ref().or(wiring.cycle.as_ref()), claim) {
            return cycle.miter(&mut self.evaluator.algebra, fault);
        }
        let is_seen_at_once = match fault.site {
            Site::Branch(cell, pin) => {
                claim == Claim::Redundant && design.control_pins(cell).any(|p| p == pin as usize)
            }
            site => matches!(site, Site::OutputBranch(_)),
        };
        let starts = if is_seen_at_once { Vec::new() } else { wiring.starts(fault.site) };
        let cone = self.reach(starts.clone(), |rank, out| out.extend(&wiring.readers[rank]));
        let site = design.site_net(fault.site);
        let buses = if claim == Claim::Untestable { &self.buses[..] } else { &[] };
        let roots = [&cone[..], &[wiring.nets[site]], buses].concat();
        let support = self.reach(roots, |rank, out| wiring.push_sources(rank, out));

        self.evaluator.algebra.begin(claim);
        for rank in support {
            self.encode(rank, cone.binary_search(&rank).is_ok().then_some(fault));
        }
        let (mut cnf, chain) = (std::mem::take(&mut self.evaluator.algebra.cnf), &self.chain);
        for &rank in &cone {
            if !(wiring.is_observed(rank) || claim == Claim::Redundant && self.controls[rank]) {
                cnf.add([-chain[rank]].into_iter().chain(wiring.readers[rank].iter().map(|&reader| chain[reader])));
            }
        }
        if !matches!(fault.site, Site::ThreeState(..)) {
            let [good, _] = self.evaluator.algebra.nets[site];
            cnf.add([if fault.value { good.1 } else { good.0 }]);
        }
        if !is_seen_at_once {
            cnf.add(starts.iter().map(|&start| chain[start]));
        }
        cone.iter().for_each(|&rank| self.chain[rank] = 0);
        cnf
    }

    /// These points and all that `step` leads to from them, in order.
    fn reach(&mut self, mut stack: Vec<Rank>, step: impl Fn(Rank, &mut Vec<Rank>)) -> Vec<Rank> {
        let mut found = Vec::new();
        while let Some(rank) = stack.pop() {
            if !std::mem::replace(&mut self.visited[rank], true) {
                found.push(rank);
                step(rank, &mut stack);
            }
        }
        found.iter().for_each(|&rank| self.visited[rank] = false);
        found.sort_unstable();
        found
    }

    /// Adds one point. It lies in the cone if there is a fault.
    fn encode(&mut self, rank: Rank, fault: Option<StuckAt>) {
        let (point, evaluator) = (self.wiring.points[rank], &mut self.evaluator);
        (evaluator.fault, evaluator.algebra.is_faulty) = (None, false);
        let good = evaluator.evaluate(point);
        if let (Point::Net(net), Claim::Untestable) = (point, evaluator.algebra.claim)
            && let Driver::Bus(bus) = self.wiring.design.driver(net)
        {
            evaluator
                .clashes(net, bus, true)
                .into_iter()
                .for_each(|[a, b]| evaluator.algebra.cnf.add_distinct([a.1, b.1]));
        }
        let mut faulty = good;
        if fault.is_some() {
            (evaluator.fault, evaluator.algebra.is_faulty) = (fault, true);
            faulty = evaluator.evaluate(point);
            self.chain[rank] = evaluator.algebra.difference(good, faulty);
        }
        if let Point::Net(net) = point {
            evaluator.algebra.nets[net] = [good, faulty];
        }
    }
}
