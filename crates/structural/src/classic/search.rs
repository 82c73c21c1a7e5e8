//! The loop that all classic searches share: decide, imply, and on a conflict rule the last decision out.

use super::Limits;
use super::lines::{BOTH, Conflict, FAULTY, GOOD, Lines, Link, Machines, Rules, Scope};
use super::lookahead::FIRST_START;
use super::paths::Paths;
use atpg_sat_model::{
    Assignment, Engine, Event, Fault, Lit, Model, NodeId, Observer, Op, Origin, Outcome, Testability,
};
use atpg_sat_netlist::{Limit, Proof};
use index_vec::{IndexVec, index_vec};

/// The backtracks of the first start. Each further one gets half as many more, so some start is long enough to finish.
const FIRST_RESTART: u64 = 8;

/// What to try.
#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    /// A literal is 1 in these machines.
    Set(Lit, Machines),
    /// The effect passes a gate, which makes this literal 1 in the good machine and 0 in the faulty one.
    Drive(Lit),
}

pub(super) enum Step {
    Done,
    /// No test is left below the present decisions.
    Blocked,
    /// Values were assigned without a choice, and are to be implied.
    Again,
    /// A choice, and the line for whose sake it is made.
    Decide(Choice, NodeId),
}

/// What one algorithm decides.
pub(super) trait Strategy: Send {
    type Rules: Rules;

    /// Whether any line may be decided, and not just an input.
    const DECIDES_INNER_LINES: bool = true;

    fn new(lines: &Lines<Self::Rules>) -> Self;

    /// Puts the fault's necessary values in place.
    fn start(&mut self, at: &mut Context<Self::Rules>) -> Result<(), Conflict> {
        at.needs.iter().try_for_each(|&need| at.lines.assign(need, GOOD))
    }

    /// What to do once implication is complete.
    fn next(&mut self, at: &mut Context<Self::Rules>) -> Step;

    /// Carries out a drive.
    fn drive(_: &mut Context<Self::Rules>, _: Lit) -> Result<(), Conflict> {
        unreachable!("only the D-algorithm drives")
    }

    /// Records that a choice has failed. By default it is on a line that must be 0 or 1.
    fn rule_out(
        &mut self,
        at: &mut Context<Self::Rules>,
        choice: Choice,
        _was_immediate: bool,
    ) -> Result<(), Conflict> {
        let Choice::Set(lit, machines) = choice else { unreachable!("only the D-algorithm drives") };
        at.lines.assign(!lit, machines)
    }

    /// Whether running out of choices proves that the fault has no test.
    fn is_complete(_: &Context<Self::Rules>) -> bool {
        true
    }
}

/// What a search knows of the fault at hand.
pub(super) struct Context<'a, R> {
    pub(super) lines: Lines<'a, R>,
    pub(super) paths: Paths,
    /// The literals that every test makes 1 in the good machine.
    pub(super) needs: Vec<Lit>,
    /// The gate that the effect was last driven through, if one path is driven.
    pub(super) tip: Option<NodeId>,
    /// How often and how lately each line had part in a failure.
    pub(super) weights: IndexVec<NodeId, f32>,
    weighted: Vec<NodeId>,
    pub(super) backtracks: u64,
    pub(super) restarts: u64,
    /// The first start that looks ahead.
    pub(super) first_lookahead: u64,
    /// The unjustified gates as each decision found them, one list after another.
    open: Vec<NodeId>,
    /// Where the latest list starts, and how much of the trail it knows.
    latest: usize,
    scanned: usize,
}

impl<R: Rules> Context<'_, R> {
    /// The J-frontier, as of the last [`Self::update_unjustified`].
    pub(super) fn unjustified(&self) -> &[NodeId] {
        &self.open[self.latest..]
    }

    pub(super) fn update_unjustified(&mut self) {
        let (lines, end) = (&self.lines, self.open.len());
        for position in self.latest..end {
            let gate = self.open[position];
            self.open.extend((lines.unjustified(gate) != 0).then_some(gate));
        }
        for &(gate, _) in &lines.trail[self.scanned..] {
            if lines.unjustified(gate) != 0 && !self.open[end..].contains(&gate) {
                self.open.push(gate);
            }
        }
        (self.latest, self.scanned) = (end, lines.trail.len());
    }

    /// An input that could still change an output, a need or an unjustified gate. Trying these keeps
    /// a search complete where its backtrace has met a source of X.
    pub(super) fn any_open_input(&mut self) -> Option<Lit> {
        let (lines, model) = (&self.lines, self.lines.model);
        let outputs = lines.cone.iter().copied().filter(|&node| model.node(node).is_observed());
        let goals = self.open[self.latest..].iter().flat_map(|&gate| model.node(gate).fanins()).chain(&self.needs);
        let roots = outputs.chain(goals.map(|goal| goal.node()));
        self.paths.find_behind(lines, roots, |node| model.node(node).op() == Op::Input).map(Lit::from)
    }

    /// The line that has failed most, of those that are `is_open`. Its value alternates.
    pub(super) fn most_failed(&self, is_open: impl Fn(NodeId) -> bool) -> Option<Lit> {
        let open = self.weighted.iter().copied().filter(|&line| is_open(line));
        open.max_by(|&a, &b| self.weights[a].total_cmp(&self.weights[b]))
            .map(|line| Lit::new(line, self.backtracks % 2 == 1))
    }

    /// Unique sensitization, with what to do if it has found anything. The dominators of the fault
    /// itself are open from the start. Those of a frontier cost a walk over its cone, and so wait for a failure.
    pub(super) fn sensitize(&mut self) -> Option<Step> {
        let mark = self.lines.trail.len();
        match (self.backtracks > 0).then(|| self.paths.sensitize(&mut self.lines, self.tip.is_none()))? {
            Ok(()) => (self.lines.trail.len() > mark).then_some(Step::Again),
            Err(_) => Some(Step::Blocked),
        }
    }

    fn blame(&mut self, node: NodeId, amount: f32) {
        if self.weights[node] == 0.0 {
            self.weighted.push(node);
        }
        self.weights[node] += amount;
    }
}

/// A decision, and the state before it.
struct Frame {
    choice: Choice,
    purpose: NodeId,
    trail: usize,
    tip: Option<NodeId>,
    open: [usize; 3],
}

pub(super) struct Search<'a, S: Strategy> {
    strategy: S,
    pub(super) at: Context<'a, S::Rules>,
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
        let model = lines.model;
        let (paths, weights) = (Paths::new(model), index_vec![0.0; model.nodes().len()]);
        let (needs, weighted, open) = Default::default();
        let at = Context {
            lines,
            paths,
            needs,
            tip: None,
            weights,
            weighted,
            backtracks: 0,
            restarts: 0,
            first_lookahead: FIRST_START,
            open,
            latest: 0,
            scanned: 0,
        };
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
        let (mut patience, mut restart) = (FIRST_RESTART, FIRST_RESTART);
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
                        patience += patience / 2;
                        restart = self.at.backtracks.saturating_add(patience);
                        self.restart();
                    }
                    result
                }
            };
        }
    }

    fn start(&mut self, fault: Fault) -> Result<(), Conflict> {
        let at = &mut self.at;
        at.lines.inject(Origin::of(at.lines.model, fault));
        at.needs.clear();
        let outside = |node: NodeId| at.lines.states[node].link == Link::Same;
        at.lines.model.necessary(fault, outside, &mut at.needs);
        at.weighted.drain(..).for_each(|node| at.weights[node] = 0.0);
        at.open.clear();
        (at.tip, at.backtracks, at.restarts, at.latest, at.scanned) = (None, 0, 0, 0, at.lines.trail.len());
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
        let at = &self.at;
        let open = [at.open.len(), at.latest, at.scanned];
        self.frames.push(Frame { choice, purpose, trail: at.lines.trail.len(), tip: at.tip, open });
        self.tell(|| Event::Decide(choice.describe(&self.at.lines)));
        self.imply(true, |search| match choice {
            Choice::Set(lit, machines) => search.at.lines.assign(lit, machines),
            Choice::Drive(lit) => S::drive(&mut search.at, lit),
        })
    }

    fn backtrack(&mut self, conflict: Option<Conflict>, is_immediate: bool) -> Result<(), Conflict> {
        let frame = self.frames.pop().expect("a search with no decision has ended");
        self.restore(&frame);
        self.at.backtracks += 1;
        // Later failures count for more.
        let amount = self.at.backtracks as f32;
        self.at.blame(frame.purpose, amount);
        conflict.inspect(|conflict| self.at.blame(conflict.0, amount));
        self.tell(|| Event::Backtrack(self.frames.len()));
        self.imply(false, |search| {
            search.strategy.rule_out(&mut search.at, frame.choice, is_immediate && conflict.is_some())
        })
    }

    /// Takes all decisions back, so that the lines that have failed can be decided first. What was
    /// ruled out before the first decision stays so.
    fn restart(&mut self) {
        self.frames.truncate(1);
        self.frames.pop().inspect(|first| self.restore(first));
        self.at.restarts += 1;
        self.tell(|| Event::Restart);
    }

    fn restore(&mut self, frame: &Frame) {
        let (at, [length, latest, scanned]) = (&mut self.at, frame.open);
        at.lines.undo(frame.trail);
        at.open.truncate(length);
        (at.tip, at.latest, at.scanned) = (frame.tip, latest, scanned);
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
            let mut seen: std::collections::HashSet<NodeId> = decided.into_iter().collect();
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

impl Choice {
    fn line(self) -> NodeId {
        let (Self::Set(lit, _) | Self::Drive(lit)) = self;
        lit.node()
    }

    fn describe<R: Rules>(self, lines: &Lines<R>) -> Assignment {
        let mut line = Assignment { differs: None, ..lines.describe(self.line()) };
        match self {
            Self::Drive(_) if R::RELATIONS => line.differs = Some(true),
            Self::Drive(lit) => (line.good, line.faulty) = ((!lit.is_inverted()).into(), lit.is_inverted().into()),
            Self::Set(lit, machines) => {
                let machines = if lines.states[lit.node()].link == Link::Same { BOTH } else { machines };
                let values = [(GOOD, &mut line.good), (FAULTY, &mut line.faulty)].into_iter();
                values
                    .filter(|(machine, _)| machines & machine != 0)
                    .for_each(|(_, value)| *value = (!lit.is_inverted()).into());
            }
        }
        line
    }
}
