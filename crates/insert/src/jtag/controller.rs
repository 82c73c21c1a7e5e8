//! The TAP controller, the instruction register, and the identification and bypass registers.
//!
//! Each register has a clock that pulses only while it captures or shifts. What gates a clock, or reaches the design, changes
//! when TCK falls, so nothing there glitches.

use crate::editor::{Editor, Gate};
use atpg_sat_netlist::NetId;
use atpg_sat_netlist::tap::{CAPTURED, INSTRUCTION_BITS, Instruction, TapPins};

/// The states of IEEE 1149.1, each with its code. TRST gives 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Reset,
    Idle,
    SelectDr,
    CaptureDr,
    ShiftDr,
    Exit1Dr,
    PauseDr,
    Exit2Dr,
    UpdateDr,
    SelectIr,
    CaptureIr,
    ShiftIr,
    Exit1Ir,
    PauseIr,
    Exit2Ir,
    UpdateIr,
}

use State::*;

const STATE_BITS: usize = 4;
/// The state that follows each, by its code, with TMS at 0 and at 1.
const NEXT: [[State; 2]; 1 << STATE_BITS] = [
    [Idle, Reset],
    [Idle, SelectDr],
    [CaptureDr, SelectIr],
    [ShiftDr, Exit1Dr],
    [ShiftDr, Exit1Dr],
    [PauseDr, UpdateDr],
    [PauseDr, Exit2Dr],
    [ShiftDr, UpdateDr],
    [Idle, SelectDr],
    [CaptureIr, Reset],
    [ShiftIr, Exit1Ir],
    [ShiftIr, Exit1Ir],
    [PauseIr, UpdateIr],
    [PauseIr, Exit2Ir],
    [ShiftIr, UpdateIr],
    [Idle, SelectDr],
];

/// What the rest of the port is worked by. All that reaches the design is 0 while TRST is.
pub(super) struct Controller {
    /// The instruction is one of the two for the scan chain.
    pub(super) is_scan: NetId,
    /// The boundary register drives the outputs.
    pub(super) drives_outputs: NetId,
    /// The boundary register is the one between TDI and TDO, without the chain.
    is_boundary: NetId,
    /// A register is in its shift state.
    pub(super) is_shifting: NetId,
    /// The boundary register takes its neighbours' values, and not those of the pins.
    pub(super) shifts: NetId,
    /// The clock of the boundary register and of the chain.
    pub(super) clock: NetId,
    /// It rises when the boundary register is to be updated.
    pub(super) update: NetId,
    /// The end of the selected register, unless that is the boundary register or the chain.
    shown: NetId,
    in_instruction: NetId,
    instruction_end: NetId,
}

struct Builder<'a, 'b> {
    editor: &'a mut Editor<'b>,
    pins: TapPins<NetId>,
}

impl Builder<'_, '_> {
    fn all(&mut self, nets: &[NetId]) -> NetId {
        self.editor.tree(Gate::And, nets)
    }

    fn any(&mut self, nets: &[NetId]) -> NetId {
        self.editor.tree(Gate::Or, nets)
    }

    fn not(&mut self, net: NetId) -> NetId {
        self.editor.with_level(net, false)
    }

    /// Whether some bits, the lowest first, have a code.
    fn equals(&mut self, bits: &[NetId], code: usize) -> NetId {
        let literals: Vec<NetId> =
            bits.iter().enumerate().map(|(place, &bit)| self.editor.with_level(bit, code >> place & 1 == 1)).collect();
        self.all(&literals)
    }

    /// A net as it was when TCK last fell.
    fn at_fall(&mut self, net: NetId) -> NetId {
        let (clock, output) = (self.not(self.pins.tck), self.editor.net());
        self.editor.flip_flop(net, clock, Some(self.pins.trst), output);
        output
    }

    /// TCK, in the cycles in which a net is 1.
    fn gated(&mut self, net: NetId) -> NetId {
        let enable = self.at_fall(net);
        self.all(&[self.pins.tck, enable])
    }

    /// A register that shifts from TDI to its first bit, and otherwise captures these nets or levels.
    fn shift_register(&mut self, clock: NetId, shifts: NetId, captured: &[Result<NetId, bool>]) -> Vec<NetId> {
        let bits: Vec<NetId> = captured.iter().map(|_| self.editor.net()).collect();
        for (place, &captured) in captured.iter().enumerate() {
            let before = bits.get(place + 1).copied().unwrap_or(self.pins.tdi);
            let control = self.editor.with_level(shifts, captured != Err(true));
            let data = match captured {
                Ok(net) => self.editor.gate(Gate::Mux, &[shifts, before, net]),
                Err(level) => self.editor.gate(if level { Gate::Or } else { Gate::And }, &[control, before]),
            };
            self.editor.flip_flop(data, clock, Some(self.pins.trst), bits[place]);
        }
        bits
    }

    /// The state machine. It gives a net for each state, and stays in Shift-DR while `is_locked` is 1.
    fn states(&mut self, is_locked: NetId) -> Vec<NetId> {
        let bits: Vec<NetId> = (0..STATE_BITS).map(|_| self.editor.net()).collect();
        let states: Vec<NetId> = (0..NEXT.len()).map(|code| self.equals(&bits, code)).collect();
        let is_free = self.editor.gate(Gate::Nand, &[is_locked, states[ShiftDr as usize]]);
        let tms = self.all(&[self.pins.tms, is_free]);
        for (place, &bit) in bits.iter().enumerate() {
            let [low, high] = [0, 1].map(|level| {
                let sources = NEXT.iter().zip(&states).filter(|(next, _)| next[level] as usize >> place & 1 == 1);
                self.any(&sources.map(|(_, &state)| state).collect::<Vec<NetId>>())
            });
            let next = self.editor.gate(Gate::Mux, &[tms, high, low]);
            self.editor.flip_flop(next, self.pins.tck, Some(self.pins.trst), bit);
        }
        states
    }

    /// Drives `output` by a bit of the decoded instruction, which Update-IR sets to `decoded` and Test-Logic-Reset to 0.
    fn mode(&mut self, states: &[NetId], decoded: NetId, output: NetId) {
        let kept = self.editor.gate(Gate::Mux, &[states[UpdateIr as usize], decoded, output]);
        let operands = [kept, self.not(states[Reset as usize])];
        let (data, clock) = (self.all(&operands), self.not(self.pins.tck));
        self.editor.flip_flop(data, clock, Some(self.pins.trst), output);
    }
}

impl Controller {
    pub(super) fn add(editor: &mut Editor, pins: TapPins<NetId>, idcode: u32) -> Self {
        let [is_locked, is_scan, drives_outputs, is_boundary, is_not_idcode] = [(); 5].map(|()| editor.net());
        let mut tap = Builder { editor, pins };
        let states = tap.states(is_locked);
        let [capture_dr, shift_dr, update_dr, capture_ir, shift_ir] =
            [CaptureDr, ShiftDr, UpdateDr, CaptureIr, ShiftIr].map(|state| states[state as usize]);
        let [any_shift, uses_ir, uses_dr] =
            [[shift_dr, shift_ir], [capture_ir, shift_ir], [capture_dr, shift_dr]].map(|nets| tap.any(&nets));
        let is_shifting = tap.at_fall(any_shift);

        let (clock, captured) =
            (tap.gated(uses_ir), (0..INSTRUCTION_BITS).map(|place| Err(CAPTURED >> place & 1 == 1)));
        let opcode = tap.shift_register(clock, is_shifting, &captured.collect::<Vec<_>>());
        let [extest, identify, sample, scan, locked] =
            [Instruction::Extest, Instruction::Idcode, Instruction::Sample, Instruction::Scan, Instruction::LockedScan]
                .map(|instruction| tap.equals(&opcode, instruction as usize));
        let modes = [
            (is_locked, locked),
            (is_scan, tap.any(&[scan, locked])),
            (drives_outputs, tap.any(&[extest, scan, locked])),
            (is_boundary, tap.any(&[extest, sample])),
            (is_not_idcode, tap.not(identify)),
        ];
        modes.into_iter().for_each(|(output, decoded)| tap.mode(&states, decoded, output));

        // The bypass register is the first bit of the identification register, and then captures 0.
        let mut captured: Vec<Result<NetId, bool>> =
            (0..u32::BITS).map(|place| Err(idcode >> place & 1 == 1)).collect();
        if let Some(first) = captured.last_mut().filter(|first| **first == Err(true)) {
            *first = Ok(tap.not(is_not_idcode));
        }
        let operands = [uses_dr, tap.not(is_scan)];
        let enable = tap.all(&operands);
        let clock = tap.gated(enable);
        let code = tap.shift_register(clock, is_shifting, &captured);
        let shown = tap.editor.gate(Gate::Mux, &[is_not_idcode, code[code.len() - 1], code[0]]);

        // Under the scan instructions nothing moves in Capture-DR, and the edge that leaves Shift-DR is the capture.
        let uses = [[is_boundary, uses_dr], [is_scan, shift_dr]].map(|nets| tap.all(&nets));
        let enable = tap.any(&uses);
        let operands = [is_shifting, tap.editor.gate(Gate::Nand, &[is_scan, pins.tms])];
        let updating = [tap.not(pins.tck), update_dr, is_boundary];
        let [is_scan, drives_outputs, is_shifting] =
            [is_scan, drives_outputs, is_shifting].map(|net| tap.all(&[net, pins.trst]));
        Self {
            is_scan,
            drives_outputs,
            is_boundary,
            is_shifting,
            shifts: tap.all(&operands),
            clock: tap.gated(enable),
            update: tap.all(&updating),
            shown,
            in_instruction: shift_ir,
            instruction_end: opcode[0],
        }
    }

    /// The value for TDO, before it is delayed until TCK falls. It is given with the net after the chain's first gate.
    pub(super) fn selected(&self, editor: &mut Editor, boundary_end: NetId, chain_end: NetId) -> [NetId; 2] {
        let other = editor.gate(Gate::Mux, &[self.is_boundary, boundary_end, self.shown]);
        let data = editor.gate(Gate::Mux, &[self.is_scan, chain_end, other]);
        [editor.gate(Gate::Mux, &[self.in_instruction, self.instruction_end, data]), data]
    }
}
