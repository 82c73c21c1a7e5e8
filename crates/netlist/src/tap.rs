//! The IEEE 1149.1 test access port that scan insertion adds, as its users see it.

use crate::Applied;

/// The bits of the instruction register.
pub const INSTRUCTION_BITS: usize = 4;
/// What that register captures. The standard fixes the two lowest bits.
pub const CAPTURED: u8 = 0b0001;

/// An instruction, with its opcode. Any other opcode acts as [`Self::Bypass`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// The boundary register drives the outputs, and captures the inputs.
    Extest = 0b0000,
    /// The identification register.
    Idcode = 0b0001,
    /// The boundary register captures and is preloaded, while the chip works.
    Sample = 0b0010,
    /// The scan chain, with the boundary register at its start. It shifts in Shift-DR while TMS is 0. The edge of TCK
    /// on which the controller leaves that state is a capture.
    Scan = 0b0100,
    /// The same, but the controller stays in Shift-DR until TRST. So to a tester, TMS is a plain scan enable.
    LockedScan = 0b0101,
    /// One flip-flop.
    Bypass = 0b1111,
}

/// The five pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TapPins<T> {
    /// The clock.
    pub tck: T,
    /// The mode select.
    pub tms: T,
    /// The data input.
    pub tdi: T,
    /// The data output.
    pub tdo: T,
    /// The reset, which acts at 0.
    pub trst: T,
}

impl<T> TapPins<T> {
    /// The same pins, known in another way.
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> TapPins<U> {
        let [tck, tms, tdi, tdo, trst] = [&self.tck, &self.tms, &self.tdi, &self.tdo, &self.trst].map(convert);
        TapPins { tck, tms, tdi, tdo, trst }
    }
}

impl TapPins<usize> {
    /// The cycles from power-up to Shift-DR under [`Instruction::LockedScan`], for inputs at these positions.
    pub fn init(&self) -> Vec<Vec<(usize, Applied)>> {
        let (to_shift_ir, to_shift_dr) = ([false, true, true, false, false], [true, true, false, false]);
        let bit = |place: usize| (place + 1 == INSTRUCTION_BITS, Instruction::LockedScan as u8 >> place & 1 == 1);
        let walk = |tms: bool| (tms, false);
        let steps =
            to_shift_ir.map(walk).into_iter().chain((0..INSTRUCTION_BITS).map(bit)).chain(to_shift_dr.map(walk));
        let cycle =
            |(tms, tdi): (bool, bool)| vec![(self.tck, Applied::Pulse), (self.tms, tms.into()), (self.tdi, tdi.into())];
        [false, true].map(|level| vec![(self.trst, level.into())]).into_iter().chain(steps.map(cycle)).collect()
    }
}

/// What a cell of the boundary register does for its port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryCell {
    /// It captures the port.
    Input,
    /// It drives a port that is always on.
    Output,
    /// It drives a port that the next cell towards TDI can switch off, with this level.
    ThreeState(bool),
    /// It is that next cell, and this is the level.
    Control(bool),
}

/// All that differs from chip to chip.
#[derive(Clone, Debug)]
pub struct AccessPort {
    /// The names of its port bits.
    pub pins: TapPins<String>,
    /// What the identification register captures.
    pub idcode: u32,
    /// The boundary register from TDO to TDI, each cell with the name of its port bit.
    pub boundary: Vec<(BoundaryCell, String)>,
}
