//! `probability` gives the reference's fractions, and `query` knows what has the probability 0 or 1 in every case.

use num_rational::BigRational;
use num_traits::Zero;
use serde_json::json;

use super::sweep::Sweep;
use super::{THEORY, for_each_seed, require};
use crate::chance::fraction;
use crate::reference::chance::{Formula, Program, Theory};

fn kind([low, high]: &[BigRational; 2]) -> &'static str {
    match (low == high, low.is_integer() && high.is_integer()) {
        (_, true) => "trivial",
        (true, _) => "a fraction",
        (false, _) => "bounds",
    }
}

#[test]
fn programs_have_the_references_probabilities() {
    for_each_seed(80, &["a fraction", "bounds"], |dice, trial| {
        let (theory, counters) = Theory::random(dice);
        let program = Program::random(dice, [counters, theory.actions.len()], true, 3);
        let (goal, must_end) = (Formula::random(dice, counters, 2), dice.chance(0.6));
        let expected = theory.reach(&program, &goal, must_end)?;
        trial.write(THEORY, &theory);
        let goal = format!("{}{goal}", if must_end { "final and " } else { "" });
        let answer = trial.ask("probability", &[&goal, "--program", &program.to_string(), "--explain"])?;
        let agrees = answer["exact"] == true && ["low", "high"].map(|key| fraction(&answer[key])) == expected;
        require(agrees, format!("{} to {}", expected[0], expected[1]), &answer)?;
        trial.count(kind(&expected));
        Ok(())
    });
}

/// The least or greatest ratio of two sums, to which each row gives one of its pairs, by Dinkelbach's method.
fn extreme(rows: &[Vec<[BigRational; 2]>], sign: i32) -> BigRational {
    let (sign, mut best) = (BigRational::from_integer(sign.into()), None);
    loop {
        let ratio = best.clone().unwrap_or(-&sign - &sign);
        let chosen =
            rows.iter().map(|row| row.iter().max_by_key(|[part, whole]| (part - &ratio * whole) * &sign).unwrap());
        let [part, whole] = [0, 1].map(|side| chosen.clone().map(|pair| &pair[side]).sum::<BigRational>());
        if whole.is_zero() || best.replace(part / whole) == best {
            return ratio;
        }
    }
}

#[test]
fn beliefs_are_the_references_or_enclose_them() {
    // A model of several nested draws can make a formula that takes long to weigh.
    let wanted = &["a fraction", "bounds", "inconsistent", "enclosed"];
    Sweep { cases: 80, wanted, timeout: 3, may_give_up: 0.1 }.run(|dice, trial| {
        let (theory, counters) = Theory::random(dice);
        let (formula, senses) = (Formula::random(dice, counters, 2), dice.chance(0.6));
        let steps = (0..dice.between(0, 4))
            .map(|_| (dice.between(0, theory.actions.len() - 1), senses.then(|| dice.chance(0.6))));
        let (history, mut rows) = (steps.collect::<Vec<_>>(), Vec::new());
        for (states, share) in theory.starts() {
            let mut row = Vec::new();
            for state in states {
                let weights = theory.after(state, &history)?;
                let part: BigRational = weights.iter().filter(|end| formula.holds(*end.0)).map(|end| end.1).sum();
                row.push([part * &share, weights.values().sum::<BigRational>() * &share]);
            }
            rows.push(row);
        }
        trial.write(THEORY, &theory);
        let show = |(action, result): &(usize, Option<bool>)| {
            format!("a{action}{};", result.map_or(String::new(), |result| format!(" -> {result}")))
        };
        let args = [&formula.to_string(), "--after", &history.iter().map(show).collect::<String>()];
        if rows.iter().flatten().all(|pair| pair[1].is_zero()) {
            return trial.expect("probability", &args, &json!({"status": "inconsistent"})).map(drop);
        }
        let (expected, answer) = ([-1, 1].map(|sign| extreme(&rows, sign)), trial.ask("probability", &args)?);
        require(answer["status"] == "ok", "ok", &answer)?;
        let ([low, high], is_exact) = (["low", "high"].map(|key| fraction(&answer[key])), answer["exact"] == true);
        let agrees = if is_exact {
            [low, high] == expected
        } else {
            senses && counters == 4 && low <= expected[0] && expected[1] <= high
        };
        require(agrees, format!("{} to {}", expected[0], expected[1]), &answer)?;
        trial.count(if is_exact { kind(&expected) } else { "enclosed" });
        let is_known = expected[0] == expected[1] && expected[0].is_integer();
        let known = if is_known {
            json!({"status": "known", "value": !expected[0].is_zero()})
        } else {
            json!({"status": "unknown"})
        };
        trial.expect("query", &[&args[..], &["--explain"]].concat(), &known).map(drop)
    });
}
