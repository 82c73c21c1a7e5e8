//! What a tester sees of a design: its ports, and the columns of its patterns.

use crate::{Columns, Design, Driver, Logic, NetId, Port};

impl Design {
    /// The ports as a Verilog module declared them, supplies too, each with its nets from left to
    /// right. Empty for other formats.
    pub fn declared_ports(&self) -> &[(Port, Vec<NetId>)] {
        &self.ports
    }

    /// The input and bidirectional ports, in file order. Each gives its net its name.
    pub fn inputs(&self) -> &[NetId] {
        &self.inputs
    }

    /// The positions among the inputs of the bidirectional ports. After its registers, a stimulus
    /// has one more column for each of them, which says whether the tester drives it.
    pub fn bidirectional(&self) -> &[usize] {
        &self.bidirectional
    }

    /// The nets of the output and bidirectional ports as declared, repeats too.
    pub fn outputs(&self) -> &[NetId] {
        &self.outputs
    }

    /// The name of the input at this position.
    pub fn input_name(&self, input: usize) -> &str {
        self.net_name(self.inputs[input])
    }

    /// The name of the output at this position.
    pub fn output_name(&self, output: usize) -> &str {
        &self.output_names[output]
    }

    /// The level of a port's bit that is only a supply, if that is known.
    pub fn supply_level(&self, bit: &str) -> Option<bool> {
        self.supply_ports.get(bit).copied()
    }

    /// If an input is bidirectional, its position among those that are.
    pub fn as_bidirectional(&self, input: usize) -> Option<usize> {
        self.bidirectional.binary_search(&input).ok()
    }

    /// If an output is a bidirectional port, its position among those that are.
    pub fn output_as_bidirectional(&self, output: usize) -> Option<usize> {
        let net = self.outputs[output];
        let Driver::Bus(bus) = self.driver(net) else { return None };
        self.buses[bus].port.filter(|_| self.output_names[output] == self.net_name(net))
    }

    /// The names of the inputs, of the outputs and of the registers.
    pub fn column_names(&self) -> [Vec<&str>; 3] {
        [
            self.inputs.iter().map(|&net| self.net_name(net)).collect(),
            self.output_names.iter().map(String::as_str).collect(),
            self.registers.iter().map(|register| register.name.as_str()).collect(),
        ]
    }

    /// The columns of a test that loads and unloads registers.
    pub fn columns(&self) -> Columns {
        let [inputs, outputs, registers] = [self.inputs.len(), self.outputs.len(), self.registers.len()];
        Columns { inputs, outputs, registers, drives: self.bidirectional.len() }
    }

    /// The number of bits in a stimulus, with those of [`Self::bidirectional`].
    pub fn stimulus_width(&self) -> usize {
        self.columns().stimulus_width()
    }

    /// The number of bits in a response.
    pub fn response_width(&self) -> usize {
        self.columns().response_width()
    }

    /// A stimulus, or the ports of a cycle, as users see it: a bidirectional port is one symbol, `Z` if it is not driven.
    pub fn spell_stimulus(&self, stimulus: &[Logic]) -> String {
        let (shown, drives) = stimulus.split_at(stimulus.len() - self.bidirectional.len());
        let mut symbols: Vec<char> = shown.iter().map(|bit| bit.symbol()).collect();
        for (&column, drive) in self.bidirectional.iter().zip(drives) {
            // X allows all of 0, 1 and Z, so a port that is only half open is given one of its choices.
            symbols[column] = match (drive, shown[column]) {
                (Logic::Zero, _) => 'Z',
                (Logic::One, Logic::X) => '0',
                (_, value) => value.symbol(),
            };
        }
        symbols.into_iter().collect()
    }
}
