//! The value of the best policy, by trying every step at every history. Nothing is shared or remembered.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::Zero;

use super::{Formula, Program, State, Theory, Weighted};
use crate::reference::{Halt, Listed};

const MOST_SILENT_STEPS: usize = 10;

/// The weights are those of the whole history, so they add up to its probability.
type Belief = BTreeMap<State, BigRational>;

pub enum Aim {
    Goal(Formula),
    /// For each action: the first number where the formula holds before it, and else the second.
    Rewards(Vec<(Formula, [i32; 2])>),
}

/// An action or none, and what remains with each probability.
type Step = (Option<usize>, Weighted<Program>);

fn known_steps(program: &Program, states: &[State]) -> Listed<Vec<Step>> {
    let is_known = |formula: &Formula, side| states.iter().all(|&state| formula.holds(state) == side);
    let sure = |action| vec![(action, vec![(Program::Nil, super::ratio(1, 1))])];
    let within = |part: &Program, whole: &dyn Fn(Program) -> Program| -> Listed<Vec<Step>> {
        let put_back = |(action, ends): Step| (action, ends.into_iter().map(|end| (whole(end.0), end.1)).collect());
        Ok(known_steps(part, states)?.into_iter().map(put_back).collect())
    };
    Ok(match program {
        Program::Do(action) => sure(Some(*action)),
        Program::Test(condition) if is_known(condition, true) => sure(None),
        Program::Chance(odds, parts) => {
            let ends = odds.of(states[0], parts);
            if states.iter().any(|&state| {
                odds.1[usize::from(!odds.0.holds(state))] != odds.1[usize::from(!odds.0.holds(states[0]))]
            }) {
                return Err(Halt::TooLarge);
            }
            vec![(None, ends.into_iter().map(|(part, weight)| (part.clone(), weight)).collect())]
        }
        Program::Then(parts) => {
            let is_over = states.iter().all(|&state| parts[0].is_final(state));
            let later = if is_over { known_steps(&parts[1], states)? } else { vec![] };
            [later, within(&parts[0], &|rest| Program::pair(Program::Then, [rest, parts[1].clone()]))?].concat()
        }
        Program::Choose(parts) => [known_steps(&parts[0], states)?, known_steps(&parts[1], states)?].concat(),
        Program::Concurrent(parts) => {
            let left = within(&parts[0], &|rest| Program::pair(Program::Concurrent, [rest, parts[1].clone()]))?;
            [left, within(&parts[1], &|rest| Program::pair(Program::Concurrent, [parts[0].clone(), rest]))?].concat()
        }
        Program::If(condition, parts) if is_known(condition, true) => known_steps(&parts[0], states)?,
        Program::If(condition, parts) if is_known(condition, false) => known_steps(&parts[1], states)?,
        Program::While(condition, body) if is_known(condition, true) => {
            within(body, &|rest| Program::pair(Program::Then, [rest, program.clone()]))?
        }
        Program::Nil | Program::Test(_) | Program::If(..) | Program::While(..) => vec![],
    })
}

impl Theory {
    /// For a theory that does not read the counter with no probability. `None` if every policy can get stuck.
    pub fn best(&self, program: &Program, aim: &Aim, horizon: usize) -> Listed<Option<BigRational>> {
        let belief = self.starts().into_iter().map(|(states, weight)| (states[0], weight)).collect();
        self.worth(program, &belief, aim, [horizon, MOST_SILENT_STEPS])
    }

    fn worth(&self, program: &Program, belief: &Belief, aim: &Aim, left: [usize; 2]) -> Listed<Option<BigRational>> {
        let (states, [actions, silent]) = (Vec::from_iter(belief.keys().copied()), left);
        let can_stop = states.iter().all(|&state| program.is_final(state));
        let mut best = match aim {
            Aim::Goal(goal) => Some(belief.iter().filter(|it| can_stop && goal.holds(*it.0)).map(|it| it.1).sum()),
            Aim::Rewards(_) if actions == 0 => return Ok(Some(BigRational::zero())),
            Aim::Rewards(_) => can_stop.then(BigRational::zero),
        };
        for (action, ends) in known_steps(program, &states)? {
            let (mut reward, mut parts) = (BigRational::zero(), Vec::new());
            match action {
                None => {
                    let left = [actions, silent.checked_sub(1).ok_or(Halt::TooLarge)?];
                    for (rest, weight) in ends {
                        parts.push(self.worth(&rest, belief, aim, left)?.map(|worth| worth * weight));
                    }
                }
                Some(_) if actions == 0 => continue,
                Some(action) => {
                    let mut beliefs = BTreeMap::<bool, Belief>::new();
                    for (&state, so_far) in belief {
                        if let Aim::Rewards(rewards) = aim {
                            let amount = rewards[action].1[usize::from(!rewards[action].0.holds(state))];
                            reward += so_far * BigRational::from_integer(amount.into());
                        }
                        for ((next, result), weight) in self.outcomes(&self.actions[action], state)? {
                            *beliefs.entry(result).or_default().entry(next).or_default() += weight * so_far;
                        }
                    }
                    for belief in beliefs.values() {
                        parts.push(self.worth(&ends[0].0, belief, aim, [actions - 1, MOST_SILENT_STEPS])?);
                    }
                }
            }
            best = best.max(parts.into_iter().sum::<Option<BigRational>>().map(|later| later + reward));
        }
        Ok(best)
    }
}
