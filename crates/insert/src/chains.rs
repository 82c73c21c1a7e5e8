//! Which flip-flops go on which chain, and in what order.

use crate::controls::Domain;
use crate::method::Method;
use crate::options::InsertOptions;
use crate::order::{along_curve, length, shorten};
use atpg_sat_netlist::{CellId, Point, Problem};
use foldhash::HashMap;

/// A cell that goes on a chain, with all its bits.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) cell: CellId,
    pub(crate) domain: Domain,
    pub(crate) method: Method,
    pub(crate) bits: usize,
}

impl Member {
    /// Whether the two may change places on a chain.
    pub(crate) fn is_peer(&self, other: &Self) -> bool {
        (self.domain.is_leading, self.domain.source) == (other.domain.is_leading, other.domain.source)
    }
}

fn bits(members: &[Member]) -> usize {
    members.iter().map(|member| member.bits).sum()
}

/// Cuts cells, in this order, into pieces that are as equal as the cells allow. None is empty.
fn cut(mut rest: &[Member], count: usize) -> Vec<&[Member]> {
    let (total, mut taken) = (bits(rest), 0);
    let piece = |piece: usize| {
        let (mut length, most) = (0, rest.len() - (count - piece));
        while length < most && (length == 0 || taken + rest[length].bits <= piece * total / count) {
            (taken, length) = (taken + rest[length].bits, length + 1);
        }
        rest.split_off(..length).expect("it is no longer than the rest")
    };
    (1..=count).map(piece).collect()
}

/// Cuts cells into the fewest pieces that have at most so many bits.
fn fill(members: &[Member], most: usize) -> Vec<&[Member]> {
    let (mut pieces, mut start, mut taken) = (Vec::new(), 0, 0);
    for (position, member) in members.iter().enumerate() {
        if taken + member.bits > most {
            pieces.push(&members[start..position]);
            (start, taken) = (position, 0);
        }
        taken += member.bits;
    }
    pieces.push(&members[start..]);
    pieces
}

/// Rearranges the placed cells of each run of peers. The others come after them.
fn arrange(members: &mut [Member], placement: &HashMap<CellId, Point>, order: fn(&mut [(Point, Member)])) {
    for run in members.chunk_by_mut(Member::is_peer).filter(|_| !placement.is_empty()) {
        run.sort_by_key(|member| !placement.contains_key(&member.cell));
        let mut placed: Vec<(Point, Member)> =
            run.iter().map_while(|member| Some((*placement.get(&member.cell)?, member.clone()))).collect();
        order(&mut placed);
        run.iter_mut().zip(placed).for_each(|(place, (_, member))| *place = member);
    }
}

/// Deals sorted cells out to chains, of which there are at least `least` if the cells suffice.
fn deal(members: &[Member], options: &InsertOptions, least: usize) -> Result<Vec<Vec<Member>>, Problem> {
    let groups: Vec<&[Member]> =
        members.chunk_by(|a, b| !options.separates_clocks || a.domain.source == b.domain.source).collect();
    let most = options.max_length.unwrap_or(usize::MAX);
    if let Some(wide) = members.iter().find(|member| member.bits > most) {
        let message = format!("a cell holds {} bits, which is more than `--max-length` allows", wide.bits);
        return Err(Problem::error("usage", message, "allow a longer chain"));
    }
    let mut counts: Vec<usize> = groups.iter().map(|group| fill(group, most).len()).collect();
    let (needed, sizes) = (counts.iter().sum::<usize>(), groups.iter().map(|group| bits(group)).collect::<Vec<_>>());
    if options.chains.is_some_and(|asked| asked < needed) {
        let message =
            format!("the flip-flops have {needed} clocks, which `--no-mix-clocks` keeps on chains of their own");
        return Err(Problem::error("usage", message, format!("ask for at least {needed} chains")));
    }
    for _ in needed..options.chains.unwrap_or(least).min(members.len()) {
        let divisible = (0..groups.len()).filter(|&group| counts[group] < groups[group].len());
        let longest = divisible.max_by_key(|&group| sizes[group].div_ceil(counts[group]));
        counts[longest.expect("there are more cells than chains")] += 1;
    }
    let pieces = groups.iter().zip(counts).flat_map(|(group, count)| {
        let even = cut(group, count);
        if even.iter().all(|piece| bits(piece) <= most) { even } else { fill(group, most) }
    });
    Ok(pieces.map(<[Member]>::to_vec).collect())
}

/// The cells of each chain from its input on.
pub(crate) struct Chains {
    pub(crate) all: Vec<Vec<Member>>,
    pub(crate) wire_lengths: Option<[f64; 2]>,
}

impl Chains {
    /// There are at least `least` chains, if nothing else tells their number and the cells suffice.
    pub(crate) fn plan(mut members: Vec<Member>, options: &InsertOptions, least: usize) -> Result<Self, Problem> {
        let placement = &options.placement;
        members.sort_by_key(|Member { domain, .. }| {
            (options.separates_clocks.then_some(domain.source), domain.is_leading, domain.source)
        });
        let in_file_order = deal(&members, options, least)?;
        if placement.is_empty() {
            return Ok(Self { all: in_file_order, wire_lengths: None });
        }
        arrange(&mut members, placement, along_curve);
        let mut all = deal(&members, options, least)?;
        all.iter_mut().for_each(|chain| arrange(chain, placement, shorten));
        let wires = |chains: &[Vec<Member>]| {
            let places = |chain: &Vec<Member>| -> Vec<Point> {
                chain.iter().filter_map(|member| placement.get(&member.cell).copied()).collect()
            };
            chains.iter().map(|chain| length(&places(chain))).sum::<f64>()
        };
        let [before, after] = [wires(&in_file_order), wires(&all)];
        Ok(Self {
            all: if after < before { all } else { in_file_order },
            wire_lengths: Some([before, after.min(before)]),
        })
    }
}
