//! Seeded projection workloads: a robot among rooms, with a history that some hidden world agrees with.

use std::fmt::Write;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

const LAWS: &str = "\
sort Lux = 0..9;
fluent room: Room;
fluent power;
fluent light(r: Room);
fluent open(r: Room);
rigid jammed(r: Room);
sensor lux: Lux;

action go(r: Room) { effect room := r; }
action flip(r: Room);
action push(r: Room) { effect open(r) := not open(r) when not jammed(r); }
action sync(r: Room) { effect open(r) when light(r); }
action cut { effect not power; }
action mend { effect power; }

next light(r) when power := if did flip(r) then not light(r) else light(r);
sensed light(r) when room = r := lux > 5;

initially room = 1 and power;
";

const SYMBOLS: [&str; 3] = ["light", "open", "jammed"];
const LIGHT: usize = 0;
const OPEN: usize = 1;
const JAMMED: usize = 2;
/// Where facts are unknown, the power fails about once in this many steps.
const STEPS_PER_CUT: u32 = 400;
/// The share of the queries that are made from a disjunctive fact, if there is one.
const BY_CASES: f64 = 0.2;

/// What a workload is generated from.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Shape {
    /// The length of the history.
    pub steps: usize,
    /// The number of rooms. Each has three facts.
    pub objects: usize,
    /// The share of the initial facts that are unknown. Half of those occur in disjunctions.
    pub unknown: f64,
    /// The share of the steps that have a reading.
    pub sensors: f64,
    /// The number of queries.
    pub queries: usize,
    /// The same seed gives the same workload.
    pub seed: u64,
}

/// The three inputs of `regolog batch`.
pub struct Workload {
    /// The theory.
    pub theory: String,
    /// One step on each line.
    pub history: String,
    /// JSON Lines.
    pub queries: String,
}

struct Generator {
    shape: Shape,
    random: ChaCha8Rng,
    /// The hidden world: for each room, each symbol's value.
    rooms: Vec<[bool; 3]>,
    disjunctions: Vec<String>,
}

impl Shape {
    /// Generates the workload.
    pub fn generate(self) -> Workload {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let rooms = (0..self.objects).map(|_| [0.5, 0.5, 0.2].map(|share| random.random_bool(share))).collect();
        let mut generator = Generator { shape: self, random, rooms, disjunctions: Vec::new() };
        Workload { theory: generator.theory(), history: generator.history(), queries: generator.queries() }
    }
}

fn literal((room, symbol): (usize, usize), sign: bool) -> String {
    format!("{}{}({})", if sign { "" } else { "not " }, SYMBOLS[symbol], room + 1)
}

impl Generator {
    fn theory(&mut self) -> String {
        let mut atoms: Vec<(usize, usize)> =
            (0..self.shape.objects).flat_map(|room| [0, 1, 2].map(|symbol| (room, symbol))).collect();
        atoms.shuffle(&mut self.random);
        let (unknown, known) = atoms.split_at((atoms.len() as f64 * self.shape.unknown) as usize);
        let fact = |atom: (usize, usize)| literal(atom, self.rooms[atom.0][atom.1]);
        let facts: Vec<String> = known.iter().copied().map(fact).collect();
        for pair in unknown[..unknown.len() / 2].chunks_exact(2) {
            self.disjunctions.push(format!("{} or {}", fact(pair[0]), literal(pair[1], self.random.random())));
        }
        let facts: String =
            facts.iter().chain(&self.disjunctions).flat_map(|fact| ["initially ", fact, ";\n"]).collect();
        format!("sort Room = 1..{};\n{LAWS}{facts}", self.shape.objects)
    }

    fn history(&mut self) -> String {
        let (mut text, mut here, mut power) = (String::new(), 0, true);
        let Generator { shape, random, rooms, .. } = self;
        for _ in 0..shape.steps {
            let room = random.random_range(0..rooms.len());
            let action = match random.random_range(0..8) {
                _ if !power => {
                    power = true;
                    rooms.iter_mut().for_each(|room| room[LIGHT] = random.random());
                    "mend"
                }
                _ if shape.unknown > 0.0 && random.random_ratio(1, STEPS_PER_CUT) => {
                    power = false;
                    "cut"
                }
                0..3 => {
                    here = room;
                    "go"
                }
                3..5 => {
                    rooms[room][LIGHT] ^= true;
                    "flip"
                }
                5..7 => {
                    rooms[room][OPEN] ^= !rooms[room][JAMMED];
                    "push"
                }
                _ => {
                    rooms[room][OPEN] |= rooms[room][LIGHT];
                    "sync"
                }
            };
            text += action;
            if !matches!(action, "cut" | "mend") {
                write!(text, "({})", room + 1).expect("a string takes any text");
            }
            if random.random_bool(shape.sensors) {
                let lux = random.random_range(if rooms[here][LIGHT] { 6..10 } else { 0..6 });
                write!(text, " with lux = {lux}").expect("a string takes any text");
            }
            text.push('\n');
        }
        text
    }

    /// Half are about the end of the history. The atoms of one are often about one room, so that they are related.
    /// Random atoms would hardly ever be known by cases, so some queries ask whether a disjunctive fact still holds.
    fn queries(&mut self) -> String {
        let Generator { shape, random, disjunctions, .. } = self;
        let query = |_| {
            let (first, connective) =
                (random.random_range(0..shape.objects), if random.random() { " and " } else { " or " });
            let literals = (0..random.random_range(1..=3)).map(|_| {
                let room = if random.random() { first } else { random.random_range(0..shape.objects) };
                literal((room, random.random_range(0..SYMBOLS.len())), random.random())
            });
            let mut query = literals.collect::<Vec<_>>().join(connective);
            if let Some(fact) = disjunctions.choose(random).filter(|_| random.random_bool(BY_CASES)) {
                query = format!("{fact} or {}", literal((first, OPEN), random.random()));
            }
            match random.random() {
                true => format!("{}\n", json!({ "query": query })),
                false => format!("{}\n", json!({ "query": query, "at": random.random_range(0..=shape.steps) })),
            }
        };
        (0..shape.queries).map(query).collect()
    }
}
