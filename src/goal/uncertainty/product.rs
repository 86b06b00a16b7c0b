//! One classical task that follows several sample worlds at once.
//!
//! Worlds share an atom's copy if they agree on all that it depends on. So a hundred worlds that each arm another
//! parcel need two copies of each atom, not a hundred.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::worlds::InitialBelief;
use crate::error::Result;
use crate::goal::classical::Task;
use crate::goal::grounding::{Ground, Move, Update, add_conjuncts};
use crate::logic::{Op, SortId, Term, Terms};
use crate::projection::Projector;

/// Inputs that depend on each other, and on something that is not known.
#[derive(Default)]
struct Cluster {
    inputs: Vec<usize>,
    /// The earlier clusters that it reads.
    reads: Vec<usize>,
    /// Each with the position of its move.
    updates: Vec<(usize, Update)>,
}

/// A ground task, split into what is the same in all worlds and what is not.
pub struct Layout<'a> {
    pub ground: &'a Ground,
    pub belief: &'a InitialBelief,
    clusters: Vec<Cluster>,
    /// The inputs in clusters, and the terms that hold one.
    pub varying: FxHashSet<Term>,
    /// The conditions that vary, each with the position of its move. The goal comes after the last move.
    pub conditions: Vec<(usize, Term)>,
}

pub struct Product<'a> {
    layout: &'a Layout<'a>,
    /// Whether the first world is taken to be the real one, so that sensing can rule out the others.
    senses: bool,
    /// The goal is the precondition of the last. Empty while nothing varies.
    moves: Vec<Move>,
    initial: Vec<(Term, Term)>,
    samples: IndexSet<Vec<Term>, FxBuildHasher>,
    /// For each sample, the atom that says it is ruled out.
    ruled_out: Vec<Term>,
    /// A cluster with its first values and the copies that it reads.
    copies: IndexSet<Vec<u32>, FxBuildHasher>,
    required: FxHashSet<(usize, Term)>,
    /// What each move senses in the first world.
    sensed: FxHashMap<usize, Term>,
}

impl<'a> Layout<'a> {
    pub fn new(terms: &Terms, ground: &'a Ground, belief: &'a InitialBelief) -> Layout<'a> {
        let (clusters, varying, conditions) = Default::default();
        let mut layout = Layout { ground, belief, clusters, varying, conditions };
        if belief.is_one_world() {
            return layout;
        }
        layout.find_clusters(terms);
        let lists = ground.instances.iter().map(|instance| &instance.change.precondition).chain([&ground.goal]);
        let mut conditions: Vec<_> =
            lists.enumerate().flat_map(|(at, list)| list.iter().map(move |&part| (at, part))).collect();
        let sensed = ground.instances.iter().filter_map(|instance| instance.senses);
        let mut parts = terms.subterms(conditions.iter().map(|condition| condition.1).chain(sensed));
        // A term is made after its arguments.
        parts.sort_unstable();
        for part in parts {
            if terms.args(part).iter().any(|arg| layout.varying.contains(arg)) {
                layout.varying.insert(part);
            }
        }
        conditions.retain(|condition| layout.varying.contains(&condition.1));
        Layout { conditions, ..layout }
    }

    fn find_clusters(&mut self, terms: &Terms) {
        let inputs = &self.belief.inputs;
        let position: FxHashMap<Term, usize> = inputs.iter().enumerate().map(|(at, input)| (input.0, at)).collect();
        let (mut reads, mut updates) = (DiGraphMap::<usize, ()>::new(), vec![Vec::new(); inputs.len()]);
        (0..inputs.len()).for_each(|input| _ = reads.add_node(input));
        for (at, instance) in self.ground.instances.iter().enumerate() {
            for &update in &instance.change.updates {
                let (parts, input) = (terms.subterms([update.condition, update.value]), position[&update.atom]);
                reads.extend(parts.iter().filter_map(|part| Some((input, *position.get(part)?))));
                updates[input].push((at, update));
            }
        }
        let mut cluster_of = vec![None; inputs.len()];
        // What is read comes first.
        for members in kosaraju_scc(&reads) {
            let read = members.iter().flat_map(|&input| reads.neighbors(input)).filter_map(|input| cluster_of[input]);
            let read: IndexSet<usize, FxBuildHasher> = read.collect();
            if read.is_empty() && members.iter().all(|&input| inputs[input].1.is_constant()) {
                continue;
            }
            members.iter().for_each(|&input| cluster_of[input] = Some(self.clusters.len()));
            self.varying.extend(members.iter().map(|&input| inputs[input].0));
            let updates = members.iter().flat_map(|&input| std::mem::take(&mut updates[input])).collect();
            self.clusters.push(Cluster { inputs: members, reads: read.into_iter().collect(), updates });
        }
    }
}

impl<'a> Product<'a> {
    /// With no world yet, it asks nothing of what varies.
    pub fn new(layout: &'a Layout<'a>, senses: bool) -> Product<'a> {
        let Layout { ground, belief, varying, .. } = layout;
        let goal = Move { precondition: ground.goal.clone(), ..Move::default() };
        let shared = |change: &Move| Move {
            precondition: change.precondition.iter().filter(|part| !varying.contains(part)).copied().collect(),
            updates: change.updates.iter().filter(|update| !varying.contains(&update.atom)).copied().collect(),
            cost: change.cost,
        };
        let changes = ground.instances.iter().map(|instance| &instance.change).chain([&goal]);
        let moves = changes.filter(|_| !varying.is_empty()).map(shared).collect();
        let initial = belief.inputs.iter().filter(|input| !varying.contains(&input.0)).copied().collect();
        let (samples, ruled_out, copies, required, sensed) = Default::default();
        Product { layout, senses, moves, initial, samples, ruled_out, copies, required, sensed }
    }

    pub fn sample_count(&self) -> usize {
        self.samples.len()
    }

    /// Adds a world, given as the values of the inputs. Gives the atom that rules it out, and whether it is new.
    pub fn add(&mut self, terms: &mut Terms, sample: Vec<Term>) -> (Term, bool) {
        let (index, is_new) = self.samples.insert_full(sample);
        if !is_new {
            return (self.ruled_out[index], false);
        }
        let mut ruled_out = Term::FALSE;
        if self.senses && index > 0 {
            let var = terms.new_var("ruled_out", SortId::BOOL);
            ruled_out = terms.var(var);
            self.initial.push((ruled_out, Term::FALSE));
        }
        self.ruled_out.push(ruled_out);
        let (layout, mut done) = (self.layout, self.copy_clusters(terms, index));
        let mut there = |terms: &mut Terms, term| terms.rewrite(term, &mut done, &mut |_, _| None);
        for &(at, condition) in &layout.conditions {
            let condition = there(terms, condition);
            if !self.required.contains(&(at, condition)) {
                let condition = terms.or([ruled_out, condition]);
                self.require(terms, at, condition);
            }
        }
        for (at, instance) in layout.ground.instances.iter().enumerate().filter(|_| self.senses) {
            let Some(sensed) = instance.senses.filter(|sensed| layout.varying.contains(sensed)) else { continue };
            let sensed = there(terms, sensed);
            let agrees = terms.eq(sensed, *self.sensed.entry(at).or_insert(sensed));
            if agrees != Term::TRUE {
                self.moves[at].updates.push(Update {
                    atom: ruled_out,
                    condition: terms.not(agrees),
                    value: Term::TRUE,
                });
            }
        }
        (ruled_out, true)
    }

    /// Adds to a move's precondition, or to the goal.
    pub fn require(&mut self, terms: &mut Terms, at: usize, condition: Term) {
        if self.required.insert((at, condition)) {
            add_conjuncts(terms, condition, &mut self.moves[at].precondition);
        }
    }

    /// Gives what stands for each varying input in a sample.
    fn copy_clusters(&mut self, terms: &mut Terms, sample: usize) -> FxHashMap<Term, Term> {
        let (sample, inputs) = (&self.samples[sample], &self.layout.belief.inputs);
        let (mut copy_of, mut done) = (Vec::<u32>::new(), FxHashMap::default());
        for (index, cluster) in self.layout.clusters.iter().enumerate() {
            let values = cluster.inputs.iter().map(|&input| sample[input].bits());
            let key = values.chain(cluster.reads.iter().map(|&read| copy_of[read])).chain([index as u32]);
            let (copy, is_new) = self.copies.insert_full(key.collect());
            copy_of.push(copy as u32);
            for &input in &cluster.inputs {
                let (atom, mut stand_in) = (inputs[input].0, sample[input]);
                if let Op::Fluent(symbol) = terms.op(atom) {
                    // No history is this long, so the atom means nothing else.
                    stand_in = terms.apply(Op::Unknown(symbol, u32::MAX - copy as u32), &terms.copy_args(atom));
                    self.initial.extend(is_new.then_some((stand_in, sample[input])));
                }
                done.insert(atom, stand_in);
            }
            for &(at, update) in cluster.updates.iter().filter(|_| is_new) {
                let [atom, condition, value] = [update.atom, update.condition, update.value]
                    .map(|term| terms.rewrite(term, &mut done, &mut |_, _| None));
                self.moves[at].updates.extend((condition != Term::FALSE).then_some(Update { atom, condition, value }));
            }
        }
        done
    }

    /// Leaves out the moves that are not `is_allowed`.
    pub fn task(&self, projector: &mut Projector, is_allowed: impl Fn(usize) -> bool) -> Result<Task> {
        let ground = self.layout.ground;
        let change = |at: usize| self.moves.get(at).unwrap_or_else(|| &ground.instances[at].change);
        let moves = (0..ground.instances.len()).filter(|&at| is_allowed(at)).map(|at| (at, change(at)));
        let moves =
            moves.filter(|(_, change)| !change.updates.is_empty() && !change.precondition.contains(&Term::FALSE));
        Task::compile(
            projector,
            &self.initial,
            moves,
            self.moves.last().map_or(&ground.goal, |goal| &goal.precondition),
        )
    }
}
