//! The loop that all classic searches share: decide, imply, and on a conflict rule the last decision out.

use super::context::{Checkpoint, Choice, Context, Step, Strategy};
use super::lines::{Conflict, GOOD, Lines, Scope};
use super::tuning::{FIRST_RESTART, next_restart};
use atpg_sat_model::{Deadline, Engine, Event, Fault, Model, NodeId, Observer, Outcome, Testability};
use atpg_sat_netlist::{Limit, Proof};
use foldhash::HashSet;

/// When to give a fault up.
#[derive(Clone, Debug)]
pub struct Limits {
    /// After this many backtracks.
    pub backtracks: u64,
    /// At this time.
    pub deadline: Deadline,
}

/// A decision, and the state before it.
struct Frame {
    choice: Choice,
    purpose: NodeId,
    before: Checkpoint,
}

pub(super) struct Search<'a, S: Strategy> {
    strategy: S,
    at: Context<'a, S::Rules>,
    frames: Vec<Frame>,
    limits: Limits,
    observer: Observer<'a>,
    all_backtracks: u64,
    /// The search for faults that require a value in logic which reaches no output. All others are spared that logic.
    unpruned: Option<Box<Self>>,
}

impl<S: Strategy> Engine for Search<'_, S> {
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome> {
        let mut search = |fault: &Fault| {
            let search = self.suited_to(*fault);
            let outcome = search.solve(*fault);
            self.all_backtracks += search.at.backtracks;
            outcome
        };
        faults.iter().map(&mut search).collect()
    }

    fn backtracks(&self) -> Option<u64> {
        Some(self.all_backtracks)
    }
}

impl<'a, S: Strategy> Search<'a, S> {
    pub(super) fn new(model: &'a Model, costs: &'a Testability, limits: Limits, observer: Observer<'a>) -> Self {
        Self::over(Lines::new(model, costs, Scope::Live), limits, observer)
    }

    fn over(lines: Lines<'a, S::Rules>, limits: Limits, observer: Observer<'a>) -> Self {
        let at = Context::new(lines);
        Self {
            strategy: S::new(&at.lines),
            at,
            frames: Vec::new(),
            limits,
            observer,
            all_backtracks: 0,
            unpruned: None,
        }
    }

    fn suited_to(&mut self, fault: Fault) -> &mut Self {
        let Lines { model, costs, .. } = self.at.lines;
        if fault.requires.iter().all(|required| model.node(required.node()).is_observable()) {
            return self;
        }
        self.unpruned.get_or_insert_with(|| {
            let mut search = Self::over(Lines::new(model, costs, Scope::All), self.limits.clone(), self.observer);
            search.at.first_lookahead = self.at.first_lookahead;
            Box::new(search)
        })
    }

    fn solve(&mut self, fault: Fault) -> Outcome {
        let mut state = self.start(fault);
        let (mut interval, mut restart) = (FIRST_RESTART, FIRST_RESTART);
        // Whether nothing but implication lies between the last decision and now.
        let mut is_immediate = false;
        loop {
            let step = match state {
                Ok(()) if S::DECIDES_INNER_LINES && self.at.is_time_to_look_ahead(self.frames.len()) => {
                    if self.is_late() {
                        return Outcome::GaveUp(Limit::Time);
                    }
                    let lit = self.at.look_ahead(self.frames.len());
                    let step = lit.map(|lit| Step::Decide(Choice::Set(lit, GOOD), lit.node()));
                    step.unwrap_or_else(|| self.strategy.next(&mut self.at))
                }
                Ok(()) => self.strategy.next(&mut self.at),
                Err(_) => Step::Blocked,
            };
            state = match step {
                Step::Done => return Outcome::Test(self.at.lines.cube()),
                Step::Again => {
                    is_immediate = false;
                    self.imply(false, |_| Ok(()))
                }
                Step::Decide(choice, purpose) => {
                    is_immediate = true;
                    self.decide(choice, purpose)
                }
                Step::Blocked => {
                    self.tell(|| Event::Conflict(state.err().map(|conflict| conflict.0)));
                    if let Some(outcome) = self.end() {
                        return outcome;
                    }
                    let result = self.backtrack(state.err(), std::mem::take(&mut is_immediate));
                    if self.at.backtracks >= restart && result.is_ok() && !self.frames.is_empty() {
                        interval = next_restart(interval);
                        restart = self.at.backtracks.saturating_add(interval);
                        self.restart();
                    }
                    result
                }
            };
        }
    }

    fn start(&mut self, fault: Fault) -> Result<(), Conflict> {
        self.at.inject(fault);
        self.frames.clear();
        self.imply(false, |search| search.strategy.start(&mut search.at))
    }

    /// The outcome, if a failure ends the search.
    fn end(&self) -> Option<Outcome> {
        match () {
            () if self.frames.is_empty() && S::is_complete(&self.at) => Some(Outcome::NoTest(Proof::Search)),
            () if self.frames.is_empty() => Some(Outcome::GaveUp(Limit::Incomplete)),
            () if self.at.backtracks >= self.limits.backtracks => Some(Outcome::GaveUp(Limit::Backtracks)),
            () => self.is_late().then_some(Outcome::GaveUp(Limit::Time)),
        }
    }

    fn is_late(&self) -> bool {
        self.limits.deadline.has_passed()
    }

    fn decide(&mut self, choice: Choice, purpose: NodeId) -> Result<(), Conflict> {
        self.frames.push(Frame { choice, purpose, before: self.at.checkpoint() });
        self.tell(|| Event::Decide(choice.describe(&self.at.lines)));
        self.imply(true, |search| match choice {
            Choice::Set(lit, machines) => search.at.lines.assign(lit, machines),
            Choice::Drive(lit) => S::drive(&mut search.at, lit),
        })
    }

    fn backtrack(&mut self, conflict: Option<Conflict>, is_immediate: bool) -> Result<(), Conflict> {
        let frame = self.frames.pop().expect("a search with no decision has ended");
        self.at.restore(frame.before);
        self.at.backtracks += 1;
        // Later failures count for more.
        let amount = self.at.backtracks as f32;
        self.at.bump(frame.purpose, amount);
        conflict.inspect(|conflict| self.at.bump(conflict.0, amount));
        self.tell(|| Event::Backtrack(self.frames.len()));
        self.imply(false, |search| {
            search.strategy.rule_out(&mut search.at, frame.choice, is_immediate && conflict.is_some())
        })
    }

    /// Takes all decisions back, so that the lines that have failed can be decided first. What was
    /// ruled out before the first decision stays so.
    fn restart(&mut self) {
        self.frames.truncate(1);
        self.frames.pop().inspect(|first| self.at.restore(first.before));
        self.at.restarts += 1;
        self.tell(|| Event::Restart);
    }

    /// Assigns something, and all that it implies.
    fn imply(
        &mut self,
        is_decision: bool,
        assign: impl FnOnce(&mut Self) -> Result<(), Conflict>,
    ) -> Result<(), Conflict> {
        let mark = self.at.lines.head;
        let result = assign(self).and_then(|()| self.at.lines.propagate());
        if let Some(observer) = self.observer {
            let lines = &self.at.lines;
            let decided = self.frames.last().filter(|_| is_decision).map(|frame| frame.choice.line());
            let mut seen: HashSet<NodeId> = decided.into_iter().collect();
            let changed = lines.trail[mark..].iter().filter(|(node, _)| seen.insert(*node));
            changed
                .map(|&(node, _)| lines.describe(node))
                .filter(|line| line.says_something())
                .for_each(|line| observer(Event::Imply(line)));
        }
        result
    }

    fn tell(&self, event: impl FnOnce() -> Event) {
        self.observer.inspect(|observer| observer(event()));
    }
}

#[cfg(test)]
mod tests {
    use super::super::systems::{Five, Nine, Split};
    use super::super::{dalg::DAlgorithm, fan::Fan};
    use super::{Limits, Search, Strategy};
    use atpg_sat_model::{Engine, Fault, Model, Outcome, Testability};
    use atpg_sat_testkit::{assert_engine_is_exact, detects, has_test, random_model};

    fn search<S: Strategy>(model: &Model, faults: &[Fault]) -> Vec<Outcome> {
        let costs = Testability::new(model);
        let mut search =
            Search::<S>::new(model, &costs, Limits { backtracks: u64::MAX, deadline: Default::default() }, None);
        search.at.first_lookahead = 0;
        search.search(faults)
    }

    #[test]
    fn looking_ahead_from_the_first_decision_agrees_with_exhaustive_simulation() {
        assert_engine_is_exact(0..300, search::<Fan>);
        assert_engine_is_exact(0..300, search::<DAlgorithm<Nine>>);
        assert_engine_is_exact(0..300, search::<DAlgorithm<Split>>);
    }

    #[test]
    fn looking_ahead_never_makes_five_values_wrong() {
        for seed in 0..300 {
            let (model, list) = random_model(seed);
            for fault in list.ids().map(|id| list.get(id)) {
                let is_right = match search::<DAlgorithm<Five>>(&model, &[fault]).remove(0) {
                    Outcome::Test(cube) => detects(&model, &cube.to_stimulus(model.inputs().len()), fault),
                    Outcome::NoTest(_) => !has_test(&model, fault),
                    Outcome::GaveUp(_) => {
                        fault.sites.len() > 1 || model.nodes().iter().any(|node| node.may_be_unknown())
                    }
                };
                assert!(is_right, "seed {seed}: {fault:?}");
            }
        }
    }
}
