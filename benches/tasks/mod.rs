//! Ordinary tasks at any size, for benchmarks and tests. Each gives the text of a theory.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn dice() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(0)
}

fn sort(name: &str, prefix: &str, size: usize) -> String {
    format!("sort {name} = {{{}}};\n", Vec::from_iter((0..size).map(|at| format!("{prefix}{at}"))).join(", "))
}

fn facts(size: usize, mut fact: impl FnMut(usize) -> String) -> String {
    (0..size).map(|at| format!("initially {};\n", fact(at))).collect()
}

/// For each block the one below it: at the start, and in the end.
pub fn towers(size: usize) -> [Vec<Option<usize>>; 2] {
    let mut dice = dice();
    [(); 2].map(|()| {
        let (mut order, mut below) = (Vec::from_iter(0..size), vec![None; size]);
        order.shuffle(&mut dice);
        order.windows(2).for_each(|pair| below[pair[1]] = dice.random_ratio(6, 7).then_some(pair[0]));
        below
    })
}

pub fn blocks(size: usize) -> String {
    let ([start, end], place) =
        (towers(size), |below: Option<usize>| below.map_or("table".into(), |at| format!("b{at}")));
    let fact = |at: usize| format!("under(b{at}) = {} and target(b{at}) = {}", place(start[at]), place(end[at]));
    sort("Block", "b", size) + include_str!("blocks.golog") + &facts(size, fact)
}

pub fn queens(size: usize) -> String {
    format!("sort Line = 1..{size}; def size = {size};\n") + include_str!("queens.golog")
}

pub fn hanoi(size: usize) -> String {
    format!("sort Disc = 1..{size}; def size = {size};\n") + include_str!("hanoi.golog")
}

/// A random path from the first node leads through all the others.
pub fn flood(size: usize) -> String {
    let (mut dice, mut path) = (dice(), Vec::from_iter(1..=size));
    path[1..].shuffle(&mut dice);
    let fact =
        |at: usize| format!("road({}, {}) and road({0}, {})", path[at], path[at + 1], dice.random_range(1..=size));
    format!("sort Node = 1..{size};\n") + include_str!("flood.golog") + &facts(size - 1, fact)
}

pub fn parcels(size: usize) -> String {
    let (mut dice, towns) = (dice(), size / 5 + 1);
    let mut town = || dice.random_range(0..towns);
    let facts = facts(size, |at| format!("place(p{at}) = t{} and address(p{at}) = t{}", town(), town()));
    sort("Parcel", "p", size)
        + &sort("Town", "t", towns)
        + include_str!("parcels.golog")
        + "initially van = t0;\n"
        + &facts
}

/// Every tenth item lies in one of two bins.
pub fn stock(size: usize) -> String {
    let mut dice = dice();
    let fact = |at: usize| match (at % 10, dice.random_range(1..1000)) {
        (0, bin) => format!("bin(a{at}) = {bin} or bin(a{at}) = {}", bin + 1),
        (_, bin) => format!("bin(a{at}) = {bin}"),
    };
    sort("Article", "a", size) + "sort Bin = 1..1000; fluent bin(a: Article): Bin;\n" + &facts(size, fact)
}
