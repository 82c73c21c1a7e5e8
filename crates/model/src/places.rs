//! Where a design's sites lie in a model of it.

use crate::lowerer::Sheet;
use crate::three_state::Drive;
use crate::{FaultList, Injection, Line, LineMap, Lit, Model, ModelBuilder};
use atpg_sat_netlist::{Design, DesignFault, NetId, Site};
use index_vec::IndexVec;

/// A model of a design, which has no faults yet.
#[derive(Debug)]
pub struct Lowered {
    /// The model.
    pub model: Model,
    lines: LineMap,
    /// The moments that it has. A later one shares the lines of the first where it does not differ.
    sheets: Vec<Sheet>,
    ports: Vec<Line>,
    /// A line that nothing reads, if a fault may have no place that matters.
    nowhere: Option<Line>,
}

impl Lowered {
    pub(crate) fn finish(
        design: &Design,
        builder: ModelBuilder,
        sheets: Vec<Sheet>,
        ports: Vec<Line>,
        nowhere: Option<Line>,
    ) -> Self {
        let (mut model, lines) = builder.finish();
        let drive_columns = design.stimulus_width() - design.bidirectional().len()..;
        model.twin_columns =
            design.bidirectional().iter().zip(drive_columns).map(|(&value, drive)| [value, drive]).collect();
        Self { model, lines, sheets, ports, nowhere }
    }

    /// These faults of the design, in this order. One that is not modelled has no effect.
    pub fn place(
        &self,
        design: &Design,
        faults: &[DesignFault],
        is_modelled: impl Fn(DesignFault) -> bool,
    ) -> FaultList {
        let (mut list, mut sites) = (FaultList::default(), Vec::new());
        for &fault in faults {
            sites.clear();
            self.inject(design, fault, is_modelled(fault), &mut sites);
            list.push(sites[..].into());
        }
        list
    }

    /// Each net whose drivers can fight before any pulse, with the literal that says that they do.
    pub fn fights(&self) -> impl Iterator<Item = (NetId, Lit)> {
        self.sheets[0].fights.iter().map(|&(net, line)| (net, self.lines.value(line)))
    }

    pub(crate) fn nets(&self) -> IndexVec<NetId, Lit> {
        self.sheets[0].stems.iter().map(|&line| self.lines.value(line)).collect()
    }

    #[inline]
    pub(crate) fn inject(&self, design: &Design, fault: DesignFault, is_modelled: bool, out: &mut Vec<Injection>) {
        let (DesignFault { site, value, .. }, first) = (fault, out.len());
        let mut push = |line: Line, value: bool| {
            let injection = self.lines.stuck(line, value);
            let matters = || self.nowhere.is_none() || self.model.node(injection.node).is_observable();
            if is_modelled && matters() && !out[first..].contains(&injection) {
                out.push(injection);
            }
        };
        for sheet in &self.sheets {
            match site {
                Site::Stem(net) => push(sheet.stems[net], value),
                Site::Branch(cell, pin) => {
                    sheet.pins[design.cells()[cell].pins().start + pin as usize].inspect(|&line| push(line, value));
                }
                Site::OutputBranch(position) => push(self.ports[position as usize], value),
                Site::ThreeState(cell, output) => {
                    if let Some(&Drive { high, low }) = sheet.drives.get(&(cell, output)) {
                        push(high, value);
                        push(low, !value);
                    }
                }
            }
        }
        if out.len() == first {
            out.extend(self.nowhere.map(|line| self.lines.stuck(line, value)));
        }
    }
}
