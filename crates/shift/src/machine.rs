//! What a change on the ports does to flip-flops and latches, in 64 lanes.
//!
//! A change on a port gets through all gates before any storage answers it: that is the hold time which every scan
//! test needs. Nothing else is assumed of delays, so what hangs on a race or a glitch becomes X.

use crate::cone::Cone;
use crate::lanes::Lanes;
use crate::node::{Leaf, Lit, Pin};
use crate::wave::Wave;
use crate::waves::Waves;
use atpg_sat_netlist::Logic;

/// Cells of one kind that share their clock, their reset and their set. While those are idle, the cells cost nothing.
#[derive(Debug)]
struct Domain {
    is_latch: bool,
    controls: [Lit; 3],
    /// The node of each one's state, and its data.
    cells: Vec<(usize, Lit)>,
    /// The lanes in which the change on the ports has surely clocked them.
    fired: u64,
}

/// The lanes in which a domain's cells are acted on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Action {
    /// They surely take their data.
    fires: u64,
    /// They may take their data, 0 or 1.
    takes: u64,
    clears: u64,
    presets: u64,
    /// They may go back to their old value.
    reverts: u64,
}

impl Domain {
    /// All that these controls may do.
    fn may(&self, [clock, clear, preset]: [Wave; 3]) -> Action {
        let (clear, preset) = (clear.during(), preset.during());
        let takes = if self.is_latch { !clock.during().zero } else { clock.rises };
        Action {
            takes: takes & !clear.one & !preset.one,
            clears: !clear.zero,
            presets: !preset.zero,
            ..Action::default()
        }
    }
}

impl Action {
    /// The wave of a state that is acted on.
    #[inline(always)]
    fn disturb(self, _: &[Wave; 3], mut state: Wave, data: Lanes) -> Wave {
        if self.fires != 0 {
            let Wave { rises, falls, .. } = Wave::change(state.before, data);
            let after = state.after.overlaid(self.fires, data);
            state = Wave { after, rises: rises & self.fires, falls: falls & self.fires, ..state };
        }
        let [low, high] = [Logic::Zero, Logic::One].map(Lanes::from);
        for (lanes, value) in
            [(self.reverts, state.before), (self.takes, data), (self.clears, low), (self.presets, high)]
        {
            if lanes != 0 {
                state = state.disturbed(lanes, value);
            }
        }
        state
    }
}

/// Between steps every leaf and every state is steady.
#[derive(Debug)]
pub(crate) struct Machine {
    cone: Cone,
    waves: Waves,
    domains: Vec<Domain>,
    /// The states that a step has moved, each with a wave that it was given.
    moved: Vec<(usize, Wave)>,
    /// The gates, leaves and cells that have been evaluated.
    pub(crate) work: u64,
}

impl Machine {
    pub(crate) fn new(cone: Cone) -> Self {
        let key =
            |&cell: &usize| (cone.cells[cell].is_latch, Pin::CONTROLS.map(|pin| cone.cells[cell].pins[pin as usize]));
        let mut order: Vec<usize> = (0..cone.cells.len()).collect();
        order.sort_by_key(key);
        let domain = |cells: &[usize]| {
            let (is_latch, controls) = key(&cells[0]);
            let cells = cells.iter().map(|&cell| (cone.cells[cell].state, cone.cells[cell].pins[Pin::Next as usize]));
            Domain { is_latch, controls, cells: cells.collect(), fired: 0 }
        };
        let domains = order.chunk_by(|a, b| key(a) == key(b)).map(domain).collect();
        Self { waves: Waves::new(&cone), cone, domains, moved: Vec::new(), work: 0 }
    }

    /// Its gates and cells.
    pub(crate) fn size(&self) -> u64 {
        (self.cone.nodes.len() + self.cone.cells.len()) as u64
    }

    /// The leaves that are no states.
    pub(crate) fn ports(&self) -> impl Iterator<Item = Leaf> {
        self.cone.ports.iter().map(|&(leaf, _)| leaf)
    }

    /// The storage elements that it reads, but does not simulate.
    pub(crate) fn sources(&self) -> impl Iterator<Item = usize> {
        self.cone.states.iter().map(|&(element, _)| element)
    }

    /// The element of the cell at this position, and what it holds.
    pub(crate) fn state(&self, cell: usize) -> (usize, Lanes) {
        (self.cone.cells[cell].element, self.waves[self.cone.cells[cell].state].after)
    }

    /// The same for all cells.
    pub(crate) fn states(&self) -> impl Iterator<Item = (usize, Lanes)> {
        (0..self.cone.cells.len()).map(|cell| self.state(cell))
    }

    /// What the outputs of its cone show.
    pub(crate) fn outputs(&mut self) -> impl Iterator<Item = Lanes> {
        if !self.cone.outputs.is_empty() {
            self.work += self.waves.evaluate_data() as u64;
        }
        self.cone.outputs.iter().map(|&output| self.waves.during(output))
    }

    /// Gives every port and every element a value. A state that is X takes what its resets or its open latch say.
    pub(crate) fn load(&mut self, port: impl Fn(Leaf) -> Lanes, state: impl Fn(usize) -> Lanes) {
        for &(leaf, node) in &self.cone.ports {
            self.waves.set(node, Wave::steady(port(leaf)));
        }
        for (element, node) in
            self.cone.cells.iter().map(|cell| (cell.element, cell.state)).chain(self.cone.states.iter().copied())
        {
            self.waves.set(node, Wave::steady(state(element)));
        }
        self.settle();
    }

    /// Gives the cell at this position a value, in the lanes in which it is X.
    pub(crate) fn assume(&mut self, cell: usize, value: Lanes) {
        let node = self.cone.cells[cell].state;
        let held = self.waves[node].after;
        self.waves.set(node, Wave::steady(value.overlaid(held.known(), held)));
    }

    /// Changes some ports, and nothing else that it reads.
    pub(crate) fn apply(&mut self, port: impl Fn(Leaf) -> Option<Lanes>) {
        self.step(port, |_| None);
    }

    /// Changes some ports. Some of its sources then change together with the storage that answers.
    pub(crate) fn step(&mut self, port: impl Fn(Leaf) -> Option<Lanes>, source: impl Fn(usize) -> Option<Lanes>) {
        for &(leaf, node) in &self.cone.ports {
            port(leaf).inspect(|&value| _ = self.waves.set(node, Wave::change(self.waves[node].after, value)));
        }
        self.take_edges();
        self.cone.ports.iter().for_each(|&(_, node)| self.waves.rest(node));
        for &(element, node) in &self.cone.states {
            if let Some(wave) = source(element).map(|value| Wave::change(self.waves[node].after, value)) {
                self.moved.extend(self.waves.set(node, wave).then_some((node, wave)));
            }
        }
        self.take_late_changes();
        self.moved.drain(..).for_each(|(node, _)| self.waves.rest(node));
        self.settle();
        self.work += (self.cone.ports.len() + self.cone.states.len()) as u64;
    }

    /// Acts on all domains at once, and tells whether any state has changed. `plan` says what a domain's controls may
    /// do, and `effect` gives a state's new wave from that, from the controls, from its old wave and from its data.
    fn round(
        &mut self,
        plan: impl Fn(&mut Domain, [Wave; 3]) -> Action,
        effect: impl Fn(Action, &[Wave; 3], Wave, Lanes) -> Wave,
    ) -> bool {
        let (mut work, first) =
            (self.waves.evaluate_control(&self.cone.nodes) + self.domains.len() + 1, self.moved.len());
        for domain in &mut self.domains {
            let controls = domain.controls.map(|control| self.waves.read(control));
            let action = plan(domain, controls);
            if action.fires | action.takes != 0 {
                work += self.waves.evaluate_data();
            }
            if action != Action::default() {
                for &(node, data) in &domain.cells {
                    let state = effect(action, &controls, self.waves[node], self.waves.during(data));
                    self.moved.extend((state != self.waves[node]).then_some((node, state)));
                }
                work += domain.cells.len();
            }
        }
        self.moved[first..].iter().for_each(|&(node, state)| _ = self.waves.set(node, state));
        self.work += work as u64;
        self.moved.len() > first
    }

    /// What the change on the ports does by itself. It passes the latches that are open.
    fn take_edges(&mut self) {
        let opening = |domain: &mut Domain, controls: [Wave; 3]| {
            let takes = if domain.is_latch { domain.may(controls).takes & !controls[0].before.zero } else { 0 };
            Action { takes, ..Action::default() }
        };
        while self.round(opening, |action, _, state, data| state.disturbed(action.takes & !data.known(), Lanes::X)) {}
        let clocking = |domain: &mut Domain, controls @ [clock, ..]: [Wave; 3]| {
            let may = domain.may(controls);
            let fires =
                if domain.is_latch { 0 } else { clock.before.zero & clock.after.one & !may.clears & !may.presets };
            domain.fired = fires;
            Action { fires, takes: may.takes & !fires, ..may }
        };
        self.round(clocking, Action::disturb);
    }

    /// What the storage that has changed does to other storage. None of that is sure.
    fn take_late_changes(&mut self) {
        // A pulse that is cut short may have been too short.
        let late = |domain: &mut Domain, controls: [Wave; 3]| Action {
            reverts: domain.fired & controls[0].moves(),
            ..domain.may(controls)
        };
        while self.round(late, Action::disturb) {}
    }

    /// Gives each unknown state what a reset or an open latch surely gives it.
    fn settle(&mut self) {
        let sure = |domain: &mut Domain, [clock, clear, preset]: [Wave; 3]| Action {
            takes: if domain.is_latch { clock.after.one } else { 0 },
            clears: clear.after.one,
            presets: preset.after.one,
            ..Action::default()
        };
        let effect = |action: Action, [_, clear, preset]: &[Wave; 3], state: Wave, data: Lanes| {
            let passed = data.within(action.takes);
            let one = clear.after.zero & (action.presets | passed.one);
            let zero = preset.after.zero & (action.clears | passed.zero);
            Wave::steady(Lanes { one, zero }.overlaid(state.after.known(), state.after))
        };
        while self.round(sure, effect) {}
        self.moved.clear();
    }
}
