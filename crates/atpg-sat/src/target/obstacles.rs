//! Why no capture detects a fault.

use super::models::{Target, View};
use atpg_sat_flow as flow;
use atpg_sat_generate::{analyze_obstacles, may_have_tests};
use atpg_sat_model::{Cycle, Fault, FaultId, Latches};
use atpg_sat_netlist::{Blocker, DesignFault, Limit, Protocol, Role, StorageKind, Verdict, control_nets};
use atpg_sat_scan::Hazard;

/// Classes, each with the verdict that is being worked out.
pub(crate) type Suspects<'a> = Vec<(FaultId, &'a mut Verdict)>;

impl Target {
    /// Finds out why no capture detects some classes that the chain test does not show.
    pub(crate) fn analyze_captures(&self, mut suspects: Suspects, options: &flow::Options) {
        let Some((protocol, shifting)) = self.scan().filter(|_| !suspects.is_empty()) else { return };
        let design = &self.design;
        // The models that follow take a while to build, and no search in them would start.
        if options.is_out_of_time() {
            for (class, verdict) in suspects {
                *verdict = match self.has_hazard(class) {
                    true => Verdict::Undetected,
                    false if protocol.is_cautious => Verdict::Aborted(Limit::Time),
                    false => Verdict::Untestable(Blocker::Undecided),
                };
            }
            return;
        }
        // What is in the way then is when the clocks and resets pulse, or what that does to a bidirectional port.
        let timing =
            Verdict::Untestable(if design.bidirectional().is_empty() { Blocker::Clock } else { Blocker::Constraint });
        let otherwise = if protocol.is_cautious { Verdict::Undetected } else { timing };
        self.lift_obstacles(protocol, Latches::Cut, &mut suspects, otherwise, options);
        for (class, verdict) in &mut suspects {
            match (shifting.hazard(self.lowering.map.representative(*class)), **verdict) {
                // A fault that changes no settled value can still put a glitch on a clock or a reset.
                (None, _) | (Some(Hazard::Shift | Hazard::Init), Verdict::Redundant(_)) => {}
                _ => **verdict = Verdict::Undetected,
            }
        }
        self.doubt_redundancy(&mut suspects, options);
        suspects.retain(|(_, verdict)| matches!(verdict, Verdict::Untestable(blocker) if *blocker != Blocker::Unknown));
        let has_latches = design.state_bits().any(|(_, storage)| storage.kind != StorageKind::FlipFlop);
        // With no safe pattern at all, the fights are the cause of everything.
        if (has_latches || protocol.is_cautious || !design.buses().is_empty()) && shifting.chain_tests > 0 {
            self.lift_unknowns(&mut suspects, options);
            self.lift_stored_unknowns(protocol, &mut suspects, options);
        }
        suspects.retain(|(_, verdict)| **verdict == timing);
        if !suspects.is_empty() && protocol.roles.values().any(|&role| role == Role::Open) {
            self.lift_obstacles(protocol, Latches::Passed, &mut suspects, timing, options);
            // Redundancy is defined with every latch cut, and there these faults have a test.
            suspects
                .into_iter()
                .filter(|(_, verdict)| !matches!(verdict, Verdict::Untestable(_)))
                .for_each(|(_, verdict)| *verdict = timing);
        }
    }

    fn lift_obstacles(
        &self,
        protocol: &Protocol,
        latches: Latches,
        suspects: &mut Suspects,
        otherwise: Verdict,
        options: &flow::Options,
    ) {
        let (design, map) = (&self.design, &self.lowering.map);

        let representatives: Vec<DesignFault> = suspects.iter().map(|&(class, _)| map.representative(class)).collect();
        let obstacles = View::new(design, Cycle::Obstacles(protocol, latches), &representatives, |_| true);
        let faults = &obstacles.faults;
        let placed: Vec<Fault> = faults.ids().map(|id| faults.get(id)).collect();
        let verdicts = analyze_obstacles(&obstacles.model, &placed, otherwise, options);
        suspects.iter_mut().zip(verdicts).for_each(|((_, place), verdict)| **place = verdict);
    }

    /// A fault on the way to a clock or a reset may let a glitch through that the good circuit blocks. The step makes that
    /// an X, so such a fault shows once every X is free.
    fn doubt_redundancy(&self, suspects: &mut Suspects, options: &flow::Options) {
        if !self.lowering.model.has_unknowns() {
            return;
        }
        let (is_control, map) = (control_nets(&self.design), &self.lowering.map);
        let is_on_the_way = |class: FaultId| is_control[self.design.site_net(map.representative(class).site)];
        let redundant = suspects
            .iter_mut()
            .filter(|(class, verdict)| matches!(verdict, Verdict::Redundant(_)) && is_on_the_way(*class));
        let (classes, verdicts): (Vec<FaultId>, Vec<&mut Verdict>) =
            redundant.map(|(class, verdict)| (*class, &mut **verdict)).unzip();
        for (verdict, has_test) in verdicts.into_iter().zip(self.tests_with_free_unknowns(&classes, options)) {
            if has_test != Some(false) {
                *verdict = Verdict::Undetected;
            }
        }
    }

    /// Whether the capture would show each class if every X were a free input, as far as the search can tell.
    fn tests_with_free_unknowns(&self, classes: &[FaultId], options: &flow::Options) -> Vec<Option<bool>> {
        if classes.is_empty() {
            return Vec::new();
        }
        let mut known = self.lowering.model.clone();
        known.lift(Blocker::Unknown);
        may_have_tests(
            &known,
            &classes.iter().map(|&class| self.lowering.faults.get(class)).collect::<Vec<Fault>>(),
            options,
        )
    }

    /// A fault that the capture itself would show if only some X were known is lost to that X, whatever else is in its
    /// way. The model of the obstacles does not follow an X through latches and clock gates.
    pub(super) fn lift_unknowns(&self, suspects: &mut Suspects, options: &flow::Options) {
        if !self.lowering.model.has_unknowns() {
            return;
        }
        let classes: Vec<FaultId> = suspects.iter().map(|&(class, _)| class).collect();
        for ((_, verdict), has_test) in suspects.iter_mut().zip(self.tests_with_free_unknowns(&classes, options)) {
            match has_test {
                Some(false) => {}
                _ if self.setup.protocol().is_some_and(|protocol| protocol.is_cautious) => {
                    **verdict = Verdict::Undetected
                }
                Some(true) => **verdict = Verdict::Untestable(Blocker::Unknown),
                None => **verdict = Verdict::Untestable(Blocker::Undecided),
            }
        }
    }

    /// A fault on the clock of storage off the chains may leave an X there. A chip holds some value in its place, and a
    /// later cycle may show that.
    fn lift_stored_unknowns(&self, protocol: &Protocol, suspects: &mut Suspects, options: &flow::Options) {
        let on_clocks = suspects.iter_mut().filter(|(_, verdict)| **verdict == Verdict::Untestable(Blocker::Clock));
        let (classes, verdicts): (Vec<FaultId>, Vec<&mut Verdict>) =
            on_clocks.map(|(class, verdict)| (*class, &mut **verdict)).unzip();
        if classes.is_empty() || !self.gains_from_cycles {
            return;
        }
        let cycle = Cycle::FromAnyState(protocol, self.setup.shortest_schedule(), &self.setup.exceptions);
        let View { mut model, faults } = self.view_of(cycle, |class| classes.binary_search(&class).is_ok());
        model.lift(Blocker::Unknown);
        let placed: Vec<Fault> = classes.iter().map(|&class| faults.get(class)).collect();
        for (verdict, has_test) in verdicts.into_iter().zip(may_have_tests(&model, &placed, options)) {
            match has_test {
                Some(false) => {}
                Some(true) => *verdict = Verdict::Untestable(Blocker::Unknown),
                None => *verdict = Verdict::Untestable(Blocker::Undecided),
            }
        }
    }

    /// Without scan: whether the model may take a value as X that a real chip would show. An induction then proves
    /// nothing of the chip.
    pub(crate) fn is_beyond_induction(&self) -> bool {
        self.setup.clocking().is_some_and(|clocking| clocking.is_cautious)
    }
}
