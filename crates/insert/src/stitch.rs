//! Joining flip-flops into chains.

use crate::chains::Member;
use crate::editor::{Editor, Gate, Sink};
use crate::method::Method;
use crate::options::Counts;
use crate::selection::shows_state;
use atpg_sat_netlist::{CellId, Design, Driver, NetId, Passage, Segment};
use foldhash::HashMap;

/// The most new gates that one multiplexer, or the way from a chain's end, is made of in a row.
const DEEPEST_MULTIPLEXER: usize = 2;

/// A chain's way through an old cell, from the net that comes before any multiplexer.
type Link = (NetId, Passage);

pub(crate) struct Stitcher<'a> {
    old: &'a Design,
    enable: NetId,
    pub(crate) open_enables: Vec<(CellId, usize, bool)>,
    /// For each run of peers: its chain, its partition, and its cells.
    runs: Vec<(usize, usize, Vec<Link>)>,
    partitions: HashMap<(bool, (bool, Option<NetId>)), usize>,
}

impl<'a> Stitcher<'a> {
    pub(crate) fn new(old: &'a Design, enable: NetId) -> Self {
        Self { old, enable, open_enables: Vec::new(), runs: Vec::new(), partitions: HashMap::default() }
    }

    /// Stitches one chain, and gives the net at its end. `clocks` has the net that clocks each cell.
    pub(crate) fn stitch(
        &mut self,
        editor: &mut Editor,
        counts: &mut Counts,
        members: &[Member],
        clocks: &HashMap<CellId, NetId>,
        mut data: NetId,
    ) -> NetId {
        let chain = self.runs.last().map_or(0, |run| run.0 + 1);
        let mut runs = members.chunk_by(Member::is_peer).peekable();
        while let Some(run) = runs.next() {
            let mut links = Vec::new();
            for member in run {
                editor.place_near(member.cell);
                let passage = self.convert(editor, counts, member, data);
                links.push((data, passage));
                data = editor.output_of(member.cell, passage.output);
            }
            let Member { cell, domain, .. } = &run[run.len() - 1];
            if let Some(next) = runs.peek().map(|next| next[0].domain) {
                // A latch keeps the old value over the edge on which the next cell takes it.
                let open = domain.pin.1 == next.is_leading;
                let latch = (next.source != domain.source).then(|| editor.latch(data, clocks[cell], open)).flatten();
                counts.latches += usize::from(latch.is_some());
                // A placer reorders the cells between two fixed points.
                data = latch.unwrap_or_else(|| editor.gate(Gate::Buf, &[data]));
            }
            let count = self.partitions.len();
            let partition = *self.partitions.entry((domain.is_leading, domain.source)).or_insert(count);
            self.runs.push((chain, partition, links));
        }
        data
    }

    /// Gives a pin a level in shift. One that is open gets the other level in normal use.
    fn set_in_shift(&mut self, editor: &mut Editor, cell: CellId, (pin, level): (usize, bool)) {
        let net = editor.with_level(self.enable, level);
        editor.connect(Sink::Pin(cell, pin), net);
        if self.old.is_open(self.old.cell_inputs(cell)[pin]) {
            self.open_enables.push((cell, pin, !level));
        }
    }

    /// Gives a cell a scan input.
    fn convert(&mut self, editor: &mut Editor, counts: &mut Counts, member: &Member, mut data: NetId) -> Passage {
        let &Member { cell, bits, .. } = member;
        let (input, last) = match &member.method {
            Method::Replace(choice) => {
                let old = editor.cell(cell).clone();
                *editor.cell(cell) = editor.wire(choice, &old.inputs, &old.outputs, &[self.enable, data]);
                counts.scan_cells += 1;
                (choice.scan_input(), 0)
            }
            Method::Connect(select, runs) => {
                self.set_in_shift(editor, cell, *select);
                for &(pin, last) in runs {
                    editor.connect(Sink::Pin(cell, pin), data);
                    data = state(editor, cell, last).1;
                }
                counts.scan_cells += bits;
                (runs[0].0, runs[runs.len() - 1].1)
            }
            Method::Multiplex(ways) => {
                let mut fixed: Vec<(usize, bool)> = ways.iter().flat_map(|way| way.1.iter().copied()).collect();
                fixed.sort_unstable();
                fixed.dedup();
                for (bit, &(pin, _)) in ways.iter().enumerate() {
                    let operands = [self.enable, data, editor.on(Sink::Pin(cell, pin))];
                    editor.feed(Sink::Pin(cell, pin), Gate::Mux, &operands);
                    data = state(editor, cell, bit).1;
                }
                fixed.into_iter().for_each(|(pin, level)| editor.force((cell, pin), self.enable, level));
                counts.multiplexers += bits;
                (ways[0].0, bits - 1)
            }
        };
        Passage { cell, input, output: state(editor, cell, last).0, bits }
    }

    /// The runs of peers, in the design that the editor has made. `ends` has the first new gate after each chain.
    pub(crate) fn segments(&self, design: &Design, ends: &[NetId]) -> Vec<Segment> {
        let element = |&(from, passage): &Link| {
            let gates = self.way(design, from, design.cell_inputs(passage.cell)[passage.input], DEEPEST_MULTIPLEXER);
            gates.expect("a chain's cells are joined").into_iter().chain([passage]).collect()
        };
        let segment = |(position, (chain, partition, links)): (usize, &(usize, usize, Vec<Link>))| {
            let (_, last) = links[links.len() - 1];
            let next =
                self.runs.get(position + 1).filter(|next| next.0 == *chain).map_or(ends[*chain], |next| next.2[0].0);
            let way = self.way(design, design.cell_outputs(last.cell)[last.output], next, DEEPEST_MULTIPLEXER);
            let stop = way.expect("a gate follows each run")[0];
            Segment {
                chain: *chain,
                partition: *partition,
                elements: links.iter().map(element).collect(),
                stop: (stop.cell, stop.input),
            }
        };
        self.runs.iter().enumerate().map(segment).collect()
    }

    /// The shortest way from one net to another through new cells.
    fn way(&self, design: &Design, from: NetId, to: NetId, depth: usize) -> Option<Vec<Passage>> {
        match design.driver(to) {
            _ if from == to => Some(Vec::new()),
            Driver::Cell(cell, output) if depth > 0 && cell.index() >= self.old.cells().len() => {
                let through = |(input, &net): (usize, &NetId)| {
                    let mut way = self.way(design, from, net, depth - 1)?;
                    way.push(Passage { cell, input, output: output as usize, bits: 0 });
                    Some(way)
                };
                design.cell_inputs(cell).iter().enumerate().filter_map(through).min_by_key(Vec::len)
            }
            _ => None,
        }
    }
}

/// The output that best shows a bit of an old cell's state, and the net on it.
pub(crate) fn state(editor: &mut Editor, cell: CellId, bit: usize) -> (usize, NetId) {
    let (open, wired) = (editor.open(), editor.cell(cell));
    let shown =
        (0..wired.outputs.len()).filter_map(|output| Some((shows_state(wired.kind.typed()?, output, bit)?, output)));
    let (_, output) =
        shown.max_by_key(|&(is_true, output)| (wired.outputs[output] != open, is_true)).expect("an output shows it");
    (output, editor.output_of(cell, output))
}
