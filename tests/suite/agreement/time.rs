//! Timed theories: each command against the reference's exact numbers.

use serde_json::{Value, json};

use super::sweep::Sweep;
use super::{THEORY, for_each_seed, require};
use crate::reference::timed::generate::Extras;
use crate::reference::timed::meaning::Schedule;
use crate::reference::timed::{FLUENTS, Number};
use crate::support::strings;

fn number(value: Number) -> Value {
    if value.is_integer() { json!(value.to_integer() as i64) } else { json!(value.to_string()) }
}

fn pairs(schedule: &Schedule) -> Value {
    schedule.iter().map(|(time, action)| json!([number(*time), action])).collect()
}

#[test]
fn queries() {
    for_each_seed(40, &["known", "unknown"], |dice, trial| {
        let theory = dice.timed_theory(false);
        trial.write(THEORY, &theory);
        let (mut worlds, mut history) = (Vec::from_iter(theory.worlds.iter().map(|&world| (world, true))), Vec::new());
        for _ in 0..6 {
            let (condition, action) =
                (dice.timed_condition(), dice.pick(&["a", "b", "c", "start slow", "cancel open"]));
            let waits = dice.chance(0.5);
            history.push(if waits { format!("wait until {condition}") } else { action.to_owned() });
            for (state, is_executable) in &mut worlds {
                let delay = condition.delay(*state);
                *is_executable &= !waits || delay.is_some();
                *state = if waits { state.after(delay.unwrap_or_default()) } else { theory.apply(action, *state) };
            }
        }
        let [(first, first_ran), (second, second_ran)] = worlds[..] else { unreachable!("two worlds") };
        let executable = if first_ran == second_ran { first_ran.to_string() } else { "unknown".into() };
        let at = dice.pick(&[0, 1]);
        for (query, values) in [("now", [first.now, second.now]), (FLUENTS[at], [first.at[at], second.at[at]])] {
            let expected = match values[0] == values[1] {
                true => json!({"status": "known", "value": number(values[0]), "executable": executable}),
                false => json!({"status": "unknown", "executable": executable}),
            };
            trial.expect("query", &[query, "--after", &history.join("; ")], &expected)?;
        }
        Ok(())
    });
}

#[test]
fn runs_and_their_histories() {
    for_each_seed(60, &["finished", "stuck", "valid", "a cancel"], |dice, trial| {
        let (theory, program) = (dice.timed_theory(true), dice.timed_program(3, Extras { choice: true, open: false }));
        trial.write(THEORY, format!("{theory}proc main {{ {program} }}"));
        let first = dice.time_up_to(3);
        let times = [first, first + dice.time_up_to(3) + 1];
        let times = &times[..dice.pick(&[0, 1, 2])];
        let (is_finished, schedule, time) = theory.run(&program, times)?;
        let events = Vec::from_iter(times.iter().map(|time| format!("at {time}: e"))).join("; ");
        let status = if is_finished { "finished" } else { "stuck" };
        let expected = json!({"status": status, "schedule": pairs(&schedule), "time": number(time)});
        let answer = trial.expect("run", &["--events", &events], &expected)?;
        if schedule.iter().any(|entry| entry.1.starts_with("cancel")) {
            trial.count("a cancel");
        }
        if is_finished {
            trial.expect(
                "validate",
                &["--after", &strings(&answer["history"]).join("; ")],
                &json!({"status": "valid"}),
            )?;
        }
        Ok(())
    });
}

#[test]
fn plans_in_one_world() {
    for_each_seed(50, &["found", "none", "valid", "invalid"], |dice, trial| {
        let (theory, program) = (dice.timed_theory(true), dice.timed_program(2, Extras { choice: true, open: true }));
        trial.write(THEORY, format!("{theory}proc main {{ {program} }}"));
        let all = theory.executions(&program, theory.worlds[0])?;
        let answer = trial.expect("plan", &[], &json!({"status": if all.is_empty() { "none" } else { "found" }}))?;
        let is_it = |(schedule, time): &(Schedule, Number)| {
            answer["schedule"] == pairs(schedule) && answer["time"] == number(*time)
        };
        require(all.is_empty() || all.iter().any(is_it), "the schedule of an execution", &answer)?;
        let Some((schedule, time)) = all.last() else { return Ok(()) };
        // Only the times count, however the waits are written. An action that has a set time cannot be late.
        for lateness in [Number::from(0), Number::new(1, 7)] {
            let steps =
                schedule.iter().map(|(time, action)| format!("wait until now >= {}; {action}; ", time + lateness));
            let history = format!("{}wait until now >= {time}", steps.collect::<String>());
            let is_late = lateness != 0.into() && !schedule.is_empty();
            if !(is_late && program.to_string().contains("open")) {
                trial.expect(
                    "validate",
                    &["--after", &history],
                    &json!({"status": if is_late { "invalid" } else { "valid" }}),
                )?;
            }
        }
        Ok(())
    });
}

#[test]
fn plans_in_two_worlds() {
    let sweep = Sweep { cases: 50, wanted: &["found", "none"], timeout: 20, may_give_up: 0.1 };
    sweep.run(|dice, trial| {
        let (theory, program) =
            (dice.timed_theory(false), dice.timed_program(2, Extras { choice: false, open: false }));
        trial.write(THEORY, format!("{theory}proc main {{ {program} }}"));
        let mut orders = Vec::<Vec<Vec<String>>>::new();
        for &world in &theory.worlds {
            let all = theory.executions(&program, world)?.into_iter();
            orders.push(all.map(|(schedule, _)| schedule.into_iter().map(|entry| entry.1).collect()).collect());
        }
        let common = Vec::from_iter(orders[0].iter().filter(|order| orders[1].contains(order)));
        let answer = trial.expect("plan", &[], &json!({"status": if common.is_empty() { "none" } else { "found" }}))?;
        if !common.is_empty() {
            let plan = strings(&answer["actions"]);
            let actions =
                Vec::from_iter(plan.iter().filter(|step| !step.starts_with("wait ")).map(|step| step.to_string()));
            require(common.contains(&&actions), "actions that both worlds can do", &answer)?;
            trial.expect("validate", &["--after", &plan.join("; ")], &json!({"status": "valid"}))?;
        }
        Ok(())
    });
}

#[test]
fn verdicts() {
    let sweep = Sweep { cases: 15, wanted: &["proved", "refuted"], timeout: 100, may_give_up: 0.05 };
    sweep.run(|dice, trial| {
        let (is_known, open) = (dice.chance(0.7), dice.chance(0.5));
        let (theory, program) = (dice.timed_theory(is_known), dice.timed_program(2, Extras { choice: true, open }));
        for (is_avoided, has_event) in [(false, false), (true, false), (false, true)] {
            let condition = if dice.chance(0.6) { dice.timed_comparison() } else { dice.timed_condition() };
            let formula = if is_avoided { format!("AF({condition})") } else { format!("always not ({condition})") };
            let among = if has_event { "" } else { "without exogenous" };
            trial.write(THEORY, format!("{theory}proc main {{ {program} }}\nproperty k of main {among}: {formula};"));
            trial.compare(|trial| match theory.has_path(&program, &condition, is_avoided, has_event)? {
                Some(fails) => {
                    trial.expect("verify", &[], &json!({"status": if fails { "refuted" } else { "proved" }})).map(drop)
                }
                None => Ok(()),
            });
        }
        Ok(())
    });
}
