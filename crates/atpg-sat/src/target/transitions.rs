//! Why a transition fault has no test.

use super::models::{Target, View};
use super::obstacles::Suspects;
use atpg_sat_flow::{self as flow, Job, Stages};
use atpg_sat_generate::classify;
use atpg_sat_model::{self as model, Cycle, Fault, FaultId, Latches};
use atpg_sat_netlist::{Blocker, DesignFault, Schedule, Verdict, control_nets};

impl Target {
    /// A fault is redundant if its stuck-at fault is, or if its site never has the old value. If the set-up is in the
    /// way of either, that is the cause. Otherwise the launch is.
    pub(crate) fn analyze_transitions(&self, mut suspects: Suspects, options: &flow::Options) {
        let (design, map) = (&self.design, &self.lowering.map);
        let faults: Vec<DesignFault> = suspects.iter().map(|&(class, _)| map.representative(class)).collect();
        let (halves, is_control) = (self.classify_halves(&faults, options), control_nets(design));
        let is_cautious = self.setup.protocol().is_some_and(|protocol| protocol.is_cautious);
        for (((_, verdict), fault), halves) in suspects.iter_mut().zip(&faults).zip(halves) {
            let first = |is_wanted: fn(&Verdict) -> bool| halves.into_iter().find(is_wanted);
            let (redundant, blocked) =
                (first(|half| matches!(half, Verdict::Redundant(_))), first(|half| half.is_proof()));
            **verdict = match (self.lowering.cautious.contains(fault), redundant.or(blocked)) {
                // A delay that changes no settled value can still put a glitch on a clock or a reset.
                (true, _) if redundant.is_none() || is_control[design.site_net(fault.site)] => Verdict::Undetected,
                (_, Some(cause)) => cause,
                _ if is_cautious => Verdict::Undetected,
                _ if halves.iter().all(|half| half.pattern().is_some()) => Verdict::Untestable(Blocker::Launch),
                _ => Verdict::Untestable(Blocker::Undecided),
            };
        }
        suspects.retain(|(_, verdict)| **verdict == Verdict::Untestable(Blocker::Launch));
        self.lift_unknowns(&mut suspects, options);
    }

    /// For each fault, the class in one cycle of its stuck-at fault, and of giving its site the old value.
    fn classify_halves(&self, faults: &[DesignFault], options: &flow::Options) -> Vec<[Verdict; 2]> {
        if options.is_out_of_time() {
            return vec![[Verdict::Undetected; 2]; faults.len()];
        }
        let cycle = match self.setup.protocol() {
            Some(protocol) => Cycle::Obstacles(protocol, Latches::Cut),
            None => Cycle::FullScan(&self.setup, Schedule::SINGLE),
        };
        let effects: Vec<DesignFault> = faults.iter().map(|fault| fault.effect().into()).collect();
        let model::Target { mut model, faults: mut halves, nets, .. } =
            model::Target::new(&self.design, cycle, &effects, |_| true);
        let probe = model.add_probe();
        for fault in faults {
            halves.push(Fault { sites: &[probe], requires: &[nets[self.design.site_net(fault.site)] ^ !fault.value] });
        }
        let options = &flow::Options { random: true, drop: true, ..options.clone() };
        let mut verdicts =
            classify(Job::new(&model, &halves, options, &|_| {}), None, &mut Stages::default()).classes.verdicts;
        self.follow_clock_gates(effects.into_iter().zip(&mut verdicts), options);
        (0..faults.len()).map(|at| [at, faults.len() + at].map(|half| verdicts[FaultId::new(half)])).collect()
    }

    /// The model of the obstacles does not follow a stuck-at fault through a clock gate, but a capture does.
    fn follow_clock_gates<'v>(
        &self,
        stuck: impl Iterator<Item = (DesignFault, &'v mut Verdict)>,
        options: &flow::Options,
    ) {
        let (faults, places): (Vec<DesignFault>, Vec<&mut Verdict>) =
            stuck.filter(|(_, verdict)| **verdict == Verdict::Untestable(Blocker::Clock)).unzip();
        if faults.is_empty() || self.setup.protocol().is_none() {
            return;
        }
        let capture = View::new(&self.design, Cycle::of(&self.setup, Schedule::SINGLE), &faults, |_| true);
        let verdicts = classify(capture.job(options, &|_| {}), None, &mut Stages::default()).classes.verdicts;
        for (place, verdict) in places.into_iter().zip(verdicts).filter(|(_, verdict)| verdict.pattern().is_some()) {
            *place = verdict;
        }
    }
}
