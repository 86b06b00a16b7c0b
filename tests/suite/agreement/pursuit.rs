//! `run --goal` against sets of worlds.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::run::{WORLD, hide_world, theory};
use super::{acts, for_each_seed, require};
use crate::reference::ast::{Act, Expr, Sort};
use crate::reference::generate::Scope;
use crate::reference::worlds::{State, Worlds};
use crate::reference::{Halt, Listed, print};

type Belief = BTreeSet<State>;

/// What may be believed after an action, for each result. `None` unless it is known to be possible.
fn outcomes(worlds: &Worlds, belief: &Belief, act: &Act) -> Listed<Option<Vec<Belief>>> {
    if !belief.iter().all(|&state| worlds.possible(state, act)) {
        return Ok(None);
    }
    let mut by_result = BTreeMap::<_, Belief>::new();
    for &state in belief {
        let next = worlds.after(state, act)?[0];
        by_result.entry(worlds.result(next, act)).or_default().insert(next);
    }
    Ok(Some(by_result.into_values().collect()))
}

fn is_known(worlds: &Worlds, belief: &Belief, goal: &Expr) -> bool {
    belief.iter().all(|&state| worlds.holds(state, goal, &[]))
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Chance {
    Nil,
    /// The goal can come to be known, with the right results.
    Some,
    /// Whatever the results are.
    Sure,
}

/// Also gives how many actions the luckiest way takes.
fn chance(worlds: &Worlds, belief: Belief, goal: &Expr) -> Listed<(Chance, usize)> {
    let own: Vec<Act> =
        worlds.theory.acts().into_iter().filter(|act| !worlds.theory.actions[act.action].exogenous).collect();
    let (mut beliefs, mut depths, mut choices) = (IndexSet::from([belief]), vec![0], Vec::new());
    while let Some(belief) = beliefs.get_index(choices.len()).cloned() {
        let mut here: Vec<Vec<usize>> = Vec::new();
        for act in &own {
            let next = outcomes(worlds, &belief, act)?;
            here.extend(next.map(|next| next.into_iter().map(|it| beliefs.insert_full(it).0).collect()));
        }
        depths.resize(beliefs.len(), depths[choices.len()] + 1);
        choices.push(here);
        if beliefs.len() > 500 {
            return Err(Halt::TooLarge);
        }
    }
    let mut is_won: Vec<bool> = beliefs.iter().map(|belief| is_known(worlds, belief, goal)).collect();
    let Some(nearest) = is_won.iter().position(|&is_won| is_won) else { return Ok((Chance::Nil, 0)) };
    let can_win = |is_won: &[bool], at: usize| choices[at].iter().any(|next| next.iter().all(|&it| is_won[it]));
    while let Some(at) = (0..is_won.len()).find(|&at| !is_won[at] && can_win(&is_won, at)) {
        is_won[at] = true;
    }
    Ok((if is_won[0] { Chance::Sure } else { Chance::Some }, depths[nearest]))
}

#[test]
fn acts_on_knowledge_and_stops_only_where_there_is_no_chance() {
    for_each_seed(40, &["finished", "stuck"], |dice, trial| {
        let known = dice.pick(&[0.3, 0.6, 0.8]);
        let (theory, _) = theory(dice, known, false);
        let worlds = Worlds::new(&theory);
        let (mut hidden, mut belief) = (hide_world(dice, trial, &worlds), Belief::from_iter(worlds.initial.clone()));
        let mut goals = Vec::new();
        for _ in 0..8 {
            let goal = dice.expr(&Scope::new(&theory, &[]), Sort::Bool, 2);
            goals.push((chance(&worlds, belief.clone(), &goal)?, goal));
        }
        let hardest =
            goals.into_iter().max_by_key(|&((chance, length), _)| length + usize::from(chance < Chance::Sure));
        let ((at_first, _), goal) = hardest.unwrap();
        let answer = trial.ask("run", &[&format!("--goal={}", print::expr(&goal, 0)), "--world", WORLD])?;
        for act in acts(&theory, &answer["actions"]) {
            let next = outcomes(&worlds, &belief, &act)?;
            require(next.is_some(), format!("no {act}, which is not known to be possible"), &answer)?;
            hidden = worlds.after(hidden, &act)?[0];
            belief = next.into_iter().flatten().find(|next| next.contains(&hidden)).unwrap();
        }
        let status = if is_known(&worlds, &belief, &goal) { "finished" } else { "stuck" };
        trial.count(status);
        require(answer["status"] == status, status, &answer)?;
        require(status == "finished" || at_first != Chance::Sure, "to finish, as it can in every world", &answer)?;
        require(status == "finished" || chance(&worlds, belief, &goal)?.0 == Chance::Nil, "to go on", &answer)
    });
}
