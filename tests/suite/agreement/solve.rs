//! `solve` gives the reference's values, and a policy that has its value.

use num_traits::Zero;

use super::{THEORY, for_each_seed, require};
use crate::chance::fraction;
use crate::reference::chance::policies::Aim;
use crate::reference::chance::{Formula, Program, Theory};

/// Those that have probabilities.
const COUNTERS: usize = 3;

#[test]
fn best_policies_have_the_references_values() {
    for_each_seed(40, &["a goal", "rewards", "no policy"], |dice, trial| {
        let (mut theory, _) = std::iter::repeat_with(|| Theory::random(dice)).find(|it| it.1 == COUNTERS).unwrap();
        let has_goal = dice.chance(0.5);
        theory.actions.truncate(if has_goal { 4 } else { 3 });
        let [first, second, third] =
            [2, 1, 2].map(|depth| Program::random(dice, [COUNTERS, theory.actions.len()], true, depth));
        let program = Program::Then([Program::Choose([first, second].into()), third].into());
        let (horizon, mut text) = (dice.between(2, 4), theory.to_string());
        let mut args = vec![program.to_string(), "--horizon".into(), horizon.to_string()];
        let aim = if has_goal {
            let goal = Formula::random(dice, COUNTERS, 1);
            args.extend(["--goal".into(), goal.to_string()]);
            Aim::Goal(goal)
        } else {
            let reward = |at| {
                let (when, amounts) =
                    (Formula::random(dice, COUNTERS, 0), [(); 2].map(|()| dice.between(0, 9) as i32 - 4));
                let opening = format!("action a{at} {{");
                text = text
                    .replace(&opening, &format!("{opening} reward if {when} then {} else {};", amounts[0], amounts[1]));
                (when, amounts)
            };
            Aim::Rewards((0..3).map(reward).collect())
        };
        let expected = theory.best(&program, &aim, horizon)?.filter(|value| !(has_goal && value.is_zero()));
        trial.write(THEORY, &text);
        let answer = trial.ask("solve", &Vec::from_iter(args.iter().map(String::as_str)))?;
        let Some(expected) = expected else {
            trial.count("no policy");
            return require(answer["status"] == "none", "none", &answer);
        };
        require(answer["status"] == "found" && fraction(&answer["value"]) == expected, expected.to_string(), &answer)?;
        trial.count(if has_goal { "a goal" } else { "rewards" });
        if has_goal {
            return Ok(());
        }
        // As a program, the policy leaves no choice.
        let again = trial.ask("solve", &[answer["program"].as_str().unwrap(), "--horizon", &args[2]])?;
        require(again["status"] == "found" && fraction(&again["value"]) == expected, expected.to_string(), &again)
    });
}
