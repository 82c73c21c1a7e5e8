//! What each bit of a stimulus and of a response stands for.

use std::ops::Range;

/// A bit of a stimulus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The input at this position: its value, or whether it pulses if it is a clock or a reset.
    Input(usize),
    /// What is loaded into the register at this position.
    Register(usize),
    /// Whether the tester drives the bidirectional port at this position.
    Drive(usize),
}

/// A bit of a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResponseColumn {
    /// The output at this position.
    Output(usize),
    /// What is unloaded from the register at this position.
    Register(usize),
}

/// The order of the columns. A stimulus has the inputs, the registers and the drives. A response has the outputs and
/// the registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) registers: usize,
    pub(crate) drives: usize,
}

impl Columns {
    /// The number of bits in a stimulus.
    pub fn stimulus_width(self) -> usize {
        self.drives().end
    }

    /// The number of bits in a response.
    pub fn response_width(self) -> usize {
        self.unloads().end
    }

    /// The columns of the ports: the inputs, and then the drives.
    pub fn ports(self) -> impl Iterator<Item = Column> {
        (0..self.inputs).map(Column::Input).chain((0..self.drives).map(Column::Drive))
    }

    /// Where a stimulus has the registers.
    pub fn loads(self) -> Range<usize> {
        self.inputs..self.inputs + self.registers
    }

    /// Where it has the drives.
    pub fn drives(self) -> Range<usize> {
        self.loads().end..self.loads().end + self.drives
    }

    /// Where a response has the registers.
    pub fn unloads(self) -> Range<usize> {
        self.outputs..self.outputs + self.registers
    }

    /// The position of a column in a stimulus.
    pub fn stimulus(self, column: Column) -> usize {
        match column {
            Column::Input(input) => input,
            Column::Register(register) => self.loads().start + register,
            Column::Drive(port) => self.drives().start + port,
        }
    }

    /// The position of a column in a response.
    pub fn response(self, column: ResponseColumn) -> usize {
        match column {
            ResponseColumn::Output(output) => output,
            ResponseColumn::Register(register) => self.unloads().start + register,
        }
    }

    /// The column at this position of a stimulus.
    pub fn in_stimulus(self, position: usize) -> Column {
        match (position.checked_sub(self.loads().start), position.checked_sub(self.drives().start)) {
            (_, Some(port)) => Column::Drive(port),
            (Some(register), _) => Column::Register(register),
            _ => Column::Input(position),
        }
    }

    /// The column at this position of a response.
    pub fn in_response(self, position: usize) -> ResponseColumn {
        position.checked_sub(self.outputs).map_or(ResponseColumn::Output(position), ResponseColumn::Register)
    }
}
