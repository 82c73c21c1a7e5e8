//! The miter that a certificate holds, in format 1 of `docs/certificates.md`.
//!
//! It is made from the design's own cells, and nothing in it is simplified. The checker builds the
//! same formula with code of its own, so the order of every variable and clause here is fixed.

mod cells;
mod gates;
mod layout;

pub use layout::Layout;

use atpg_sat_netlist::{Claim, Cnf, Literal, Setup, Site, StuckAt};
use cells::Machines;
use foldhash::HashMap;
use gates::Rails;

/// Makes the miters of one design under one set-up.
#[derive(Debug)]
pub struct PlainEncoder<'a> {
    layout: &'a Layout<'a>,
    setup: &'a Setup,
    /// The good and the faulty value of each point.
    values: Vec<[Rails; 2]>,
    /// For each point, the number of the last walk that reached it.
    walked: Vec<u32>,
    walk: u32,
}

impl<'a> PlainEncoder<'a> {
    /// An encoder for one thread.
    pub fn new(layout: &'a Layout<'a>, setup: &'a Setup) -> Self {
        let points = layout.readers.len();
        Self { layout, setup, values: vec![[Rails::UNKNOWN; 2]; points], walked: vec![0; points], walk: 0 }
    }

    /// The formula that is unsatisfiable just if the claim holds.
    pub fn encode(&mut self, fault: StuckAt, claim: Claim) -> Cnf {
        let (layout, is_free) = (self.layout, claim == Claim::Redundant);
        let starts = layout.starts(fault.site, is_free);
        let cone = self.closure(starts.clone().unwrap_or_default(), &layout.readers);
        let site = layout.point_of(layout.design.site_net(fault.site));
        let mut roots = vec![site];
        roots.extend(cone.iter().chain(layout.buses.iter().filter(|_| !is_free)));
        let support = self.closure(roots, &layout.sources);

        let setup = (!is_free).then_some(self.setup);
        let mut machines = Machines::new(layout, setup, fault, &mut self.values);
        let mut chain: HashMap<usize, Literal> = HashMap::default();
        for point in support {
            machines.add_good(point);
            if cone.get(chain.len()) == Some(&point) {
                chain.insert(point, machines.add_faulty(point));
            }
        }
        let mut cnf = machines.finish();
        for point in cone.iter().filter(|&&point| !layout.is_seen(point, is_free)) {
            cnf.add(std::iter::once(-chain[point]).chain(layout.readers[*point].iter().map(|reader| chain[reader])));
        }
        if !matches!(fault.site, Site::ThreeState(..)) {
            cnf.add([self.values[site][0].surely(!fault.value)]);
        }
        if let Some(starts) = starts {
            cnf.add(starts.iter().map(|start| chain[start]));
        }
        cnf
    }

    /// The points that edges lead to from these, and these too, in rising order.
    fn closure(&mut self, mut points: Vec<usize>, edges: &[Vec<usize>]) -> Vec<usize> {
        self.walk += 1;
        let mut is_new = |point: &usize| std::mem::replace(&mut self.walked[*point], self.walk) != self.walk;
        points.retain(&mut is_new);
        let mut next = 0;
        while let Some(&point) = points.get(next) {
            points.extend(edges[point].iter().copied().filter(&mut is_new));
            next += 1;
        }
        points.sort_unstable();
        points
    }
}
