//! What the graph alone tells: which nodes have the value 0 or 1, and where a run can stay for ever.

use super::graph::{FAIL, GOAL, Mdp};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    Least,
    Greatest,
}

/// A process with the same values, in which every run comes to `GOAL` or `FAIL`. Its equations have one solution.
pub struct Reduced {
    pub mdp: Mdp,
    /// The node that stands for each of the original ones.
    pub homes: Vec<u32>,
}

/// The edges backwards.
struct Sources {
    first: Vec<u32>,
    /// A node and one of its choices.
    all: Vec<(u32, u32)>,
}

impl Sources {
    fn of(mdp: &Mdp) -> Sources {
        let mut first = vec![0u32; mdp.node_count() + 1];
        mdp.edges.iter().for_each(|edge| first[edge.to as usize] += 1);
        (1..first.len()).for_each(|at| first[at] += first[at - 1]);
        let mut all = vec![(0, 0); mdp.edges.len()];
        for (node, choice) in mdp.nodes().flat_map(|node| mdp.choices(node).map(move |choice| (node, choice))) {
            for edge in mdp.edges_of(choice) {
                first[edge.to as usize] -= 1;
                all[first[edge.to as usize] as usize] = (node, choice as u32);
            }
        }
        Sources { first, all }
    }

    /// The nodes that come to the given ones with a positive probability: whatever is chosen, or by some choice. A
    /// choice that leads there is closed on the way, and one that is closed already does not count.
    fn attracted(&self, mdp: &Mdp, mut pending: Vec<u32>, is_forced: bool, is_open: &mut [bool]) -> Vec<bool> {
        let escapes = |node| if is_forced { mdp.choices(node).filter(|&choice| is_open[choice]).count() } else { 1 };
        let (mut left, mut is_in): (Vec<usize>, _) =
            (mdp.nodes().map(escapes).collect(), vec![false; mdp.node_count()]);
        pending.iter().for_each(|&node| is_in[node as usize] = true);
        while let Some(node) = pending.pop() {
            for &(from, choice) in &self.all[self.first[node as usize] as usize..self.first[node as usize + 1] as usize]
            {
                if std::mem::take(&mut is_open[choice as usize]) && !is_in[from as usize] {
                    left[from as usize] -= 1;
                    is_in[from as usize] = left[from as usize] == 0;
                    pending.extend(is_in[from as usize].then_some(from));
                }
            }
        }
        is_in
    }

    fn reaching(&self, mdp: &Mdp, target: u32, is_forced: bool) -> Vec<bool> {
        self.attracted(mdp, vec![target], is_forced, &mut vec![true; mdp.choice_count()])
    }

    /// The maximal end components, and for each choice whether it stays inside one.
    fn end_components(&self, mdp: &Mdp) -> (Vec<Vec<u32>>, Vec<bool>) {
        let mut stays = vec![true; mdp.choice_count()];
        loop {
            let leaving = mdp.nodes().filter(|&node| !mdp.choices(node).any(|choice| stays[choice])).collect();
            let is_out = self.attracted(mdp, leaving, true, &mut stays);
            let edges = (0..mdp.choice_count()).flat_map(|choice| mdp.edges_of(choice).iter().map(move |_| choice));
            let allowed: Vec<bool> = edges.map(|choice| stays[choice]).collect();
            let components = mdp.components(mdp.nodes().filter(|&node| !is_out[node as usize]), |at| allowed[at]);
            let (mut ids, mut has_changed) = (vec![usize::MAX; mdp.node_count()], false);
            components.iter().enumerate().for_each(|(id, all)| all.iter().for_each(|&node| ids[node as usize] = id));
            for (node, choice) in mdp.nodes().flat_map(|node| mdp.choices(node).map(move |choice| (node, choice))) {
                if stays[choice] && mdp.edges_of(choice).iter().any(|edge| ids[edge.to as usize] != ids[node as usize])
                {
                    (stays[choice], has_changed) = (false, true);
                }
            }
            if !has_changed {
                return (components, stays);
            }
        }
    }
}

impl Reduced {
    /// `home` must give each node itself, a sink, or a node that is its own home.
    fn merging(mdp: &Mdp, home: impl Fn(u32) -> u32, keeps: impl Fn(usize) -> bool) -> Mdp {
        let mut members: Vec<(u32, u32)> =
            mdp.nodes().map(|node| (home(node), node)).filter(|pair| pair.0 > FAIL).collect();
        members.sort_unstable();
        let (mut merged, mut members) = (Mdp::default(), members.into_iter().peekable());
        merged.weights.clone_from(&mdp.weights);
        for node in mdp.nodes().skip(2) {
            while let Some((_, member)) = members.next_if(|member| member.0 == node) {
                for choice in mdp.choices(member).filter(|&choice| keeps(choice)) {
                    mdp.edges_of(choice).iter().for_each(|edge| merged.add_edge(home(edge.to), edge.weight));
                    merged.end_choice();
                }
            }
            merged.end_node();
        }
        merged
    }

    fn merge(&mut self, homes: &[u32], keeps: impl Fn(usize) -> bool) {
        self.mdp = Reduced::merging(&self.mdp, |node| homes[node as usize], keeps);
        self.homes.iter_mut().for_each(|home| *home = homes[*home as usize]);
    }

    /// Sends all but the marked nodes to a sink. False if there are none such.
    fn sink_unless(&mut self, is_kept: &[bool], sink: u32) -> bool {
        let is_gone = |node: u32| !is_kept[node as usize] && node > FAIL && self.homes[node as usize] == node;
        let homes: Vec<u32> = self.mdp.nodes().map(|node| if is_gone(node) { sink } else { node }).collect();
        let is_any = self.mdp.nodes().any(is_gone);
        if is_any {
            self.merge(&homes, |_| true);
        }
        is_any
    }

    /// `sinks` are what `GOAL` and the nodes that are not explored count as.
    pub fn of(mdp: &Mdp, aim: Aim, sinks: [u32; 2]) -> Reduced {
        let home = |node: u32| match node {
            GOAL => sinks[0],
            _ if node as usize >= mdp.node_count() => sinks[1],
            _ => node,
        };
        let mut reduced =
            Reduced { mdp: Reduced::merging(mdp, home, |_| true), homes: mdp.nodes().map(home).collect() };
        let mut sources = Sources::of(&reduced.mdp);
        if reduced.sink_unless(&sources.reaching(&reduced.mdp, GOAL, aim == Aim::Least), FAIL) {
            sources = Sources::of(&reduced.mdp);
        }
        // For the least value, a node where a run can stay for ever has gone to `FAIL` by now.
        if aim == Aim::Greatest {
            let ((components, stays), mut homes) = (sources.end_components(&reduced.mdp), Vec::from_iter(mdp.nodes()));
            components.iter().for_each(|all| all.iter().for_each(|&node| homes[node as usize] = all[0]));
            if !components.is_empty() {
                reduced.merge(&homes, |choice| !stays[choice]);
                sources = Sources::of(&reduced.mdp);
            }
        }
        reduced.sink_unless(&sources.reaching(&reduced.mdp, FAIL, aim == Aim::Greatest), GOAL);
        reduced
    }
}
