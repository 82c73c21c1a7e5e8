//! Patterns that only load and unload, and the loads that bring the chains into wanted states.

use atpg_sat_model::Cube;
use atpg_sat_netlist::{Applied, Column, Design, Logic, Protocol};
use foldhash::HashMap;

/// For each chain, what each cell's value was when it entered the chain.
pub(crate) type Load = Vec<Vec<Logic>>;

/// The bits that fill a load, by the position of its pattern. The first has both values, each after itself and after
/// the other. The last two repeat only after seven bits, and so are not like their own shifts and inverses.
const FILLS: [&[u8]; 4] = [b"0110", b"1001", b"1110100", b"0001011"];

#[derive(Clone, Copy)]
pub(crate) struct ChainTest<'a> {
    pub(crate) design: &'a Design,
    pub(crate) protocol: &'a Protocol,
}

impl ChainTest<'_> {
    fn column(self, register: usize) -> usize {
        self.design.columns().stimulus(Column::Register(register))
    }

    /// A load that asks for nothing.
    pub(crate) fn open(self) -> Load {
        self.protocol.chains.iter().map(|chain| vec![Logic::X; chain.cells.len()]).collect()
    }

    /// The cell columns of a stimulus, with X for the rest.
    pub(crate) fn cells(self, load: impl IntoIterator<Item = impl AsRef<[Logic]>>) -> Vec<Logic> {
        let mut stimulus = vec![Logic::X; self.design.stimulus_width()];
        for (chain, bits) in self.protocol.chains.iter().zip(load) {
            for (cell, &bit) in chain.cells.iter().zip(bits.as_ref()) {
                stimulus[self.column(cell.register)] = if cell.is_inverted { !bit } else { bit };
            }
        }
        stimulus
    }

    /// The pattern at this position of the chain test. It has no pulse, and the ports are as in shift.
    pub(crate) fn stimulus(self, load: &Load, pattern: usize) -> Vec<Logic> {
        let (mut load, fill) = (load.clone(), FILLS[pattern % FILLS.len()]);
        for (position, bit) in load.iter_mut().flat_map(|bits| bits.iter_mut().rev().enumerate()) {
            *bit = bit.known().unwrap_or(fill[position % fill.len()] == b'1').into();
        }
        let mut stimulus: Vec<Logic> =
            self.cells(&load).into_iter().map(|bit| bit.known().unwrap_or(false).into()).collect();
        for (input, constraint) in self.protocol.pin_constraints.iter().enumerate() {
            let applied = match (constraint.fixed().or(constraint.off()), self.protocol.in_shift(self.design, input)) {
                (Some(level), _) => level.into(),
                (None, Applied::Level(Logic::X)) => false.into(),
                (None, applied) => applied,
            };
            self.protocol.set_input(self.design, &mut stimulus, input, applied);
        }
        stimulus.into_iter().map(|bit| bit.known().unwrap_or(false).into()).collect()
    }
}

/// A value that a load must have, after its chain and its position there.
type CareBit = (usize, usize, bool);

/// Runs of loads that follow each other, into which cubes of the shift are packed. A cube costs only its own bits.
pub(crate) struct Runs<'a> {
    test: ChainTest<'a>,
    /// The chain and the position of the cells in each column.
    cells: HashMap<usize, Vec<(usize, usize)>>,
    /// The chains that each input feeds.
    fed: HashMap<usize, Vec<usize>>,
    pub(crate) loads: Vec<Vec<Load>>,
}

impl<'a> Runs<'a> {
    pub(crate) fn new(test: ChainTest<'a>) -> Self {
        let mut this = Self { test, cells: HashMap::default(), fed: HashMap::default(), loads: Vec::new() };
        for (chain, traced) in test.protocol.chains.iter().enumerate() {
            this.fed.entry(traced.input).or_default().push(chain);
            for (position, cell) in traced.cells.iter().enumerate() {
                this.cells.entry(test.column(cell.register)).or_default().push((chain, position));
            }
        }
        this
    }

    /// Puts a cube into the first run that it fits, or into a new one.
    pub(crate) fn add(&mut self, cube: &Cube) {
        let care_bits = self.care_bits(cube);
        let fits = |run: &Vec<Load>| {
            let allows = |(load, care_bits): (&Load, &Vec<CareBit>)| {
                care_bits.iter().all(|&(chain, position, bit)| !load[chain][position].contradicts(bit.into()))
            };
            care_bits.len() <= run.len() && run.iter().zip(&care_bits).all(allows)
        };
        let run = self.loads.iter().position(fits).unwrap_or_else(|| {
            self.loads.push(vec![self.test.open(); care_bits.len()]);
            self.loads.len() - 1
        });
        for (load, care_bits) in self.loads[run].iter_mut().zip(care_bits) {
            care_bits.into_iter().for_each(|(chain, position, bit)| load[chain][position] = bit.into());
        }
    }

    /// One load, or two that follow each other, on whose way in and out the chains are as a cube says.
    fn care_bits(&self, cube: &Cube) -> Vec<Vec<CareBit>> {
        let chains = &self.test.protocol.chains;
        let (mut state, mut entering): (Vec<CareBit>, Vec<(usize, bool)>) = Default::default();
        for bit in &cube.0 {
            let column = bit.column as usize;
            for &(chain, position) in self.cells.get(&column).into_iter().flatten() {
                state.push((chain, position, bit.value != chains[chain].cells[position].is_inverted));
            }
            entering.extend(self.fed.get(&column).into_iter().flatten().map(|&chain| (chain, bit.value)));
        }
        if entering.is_empty() {
            return vec![state];
        }
        // The last shift of a load is the one to use, unless a last cell matters: then the first of the next load.
        let last = |chain: usize| chains[chain].cells.len() - 1;
        if state.iter().all(|&(chain, position, _)| position < last(chain)) {
            let shifted = state.into_iter().map(|(chain, position, bit)| (chain, position + 1, bit));
            return vec![shifted.chain(entering.into_iter().map(|(chain, bit)| (chain, 0, bit))).collect()];
        }
        vec![state, entering.into_iter().map(|(chain, bit)| (chain, last(chain), bit)).collect()]
    }
}
