//! What was written against the release 532cb4c keeps working: journals, environments, flags and Rust code.
//!
//! That release wrote the journals and the list of flags in `tests/released`. Never write them anew.

use std::time::Duration;

use regolog::*;

use super::{assert_error, run, summary};
use crate::support::{Folder, project_root, strings};

const REAL: &str = "kiln.golog --env 'python3 kiln.py'";
const REAL_RUN: &str = "init with probe = 20; weigh(jug) -> 5; fire(jug, 5/4) with probe = 30; weigh(bowl) -> 5; \
    crack(jug); fire(bowl, 5/4) with probe = 30; weigh(jug) -> 5; fire(jug, 5/4) with probe = 30: finished";
const SIMULATED: &str = "kiln.golog --seed 2 --events '2: crack(jug)' --failure-rate 0.25 --recover vent";

fn folder() -> Folder {
    let folder = Folder::empty();
    for name in ["kiln.golog", "kiln.py", "process.journal", "simulator.journal", "flags.txt"] {
        folder.write(name, std::fs::read(project_root().join("tests/released").join(name)).unwrap());
    }
    folder
}

#[test]
fn an_environment_of_protocol_1_works_unchanged() {
    assert_eq!(summary(&run(&folder(), &format!("{REAL} --journal log"))), REAL_RUN);
}

#[test]
fn a_journal_of_version_1_is_a_history() {
    let value = |query, journal| folder().json(&["query", "kiln.golog", query, "--history", journal])["value"].clone();
    assert_eq!(value("heat", "process.journal"), "5/2");
    assert_eq!(value("probe", "simulator.journal"), 142);
}

#[test]
fn a_journal_of_version_1_resumes_with_no_new_flag() {
    let folder = folder();
    let written = ["process.journal", "simulator.journal"].map(|name| (name, folder.read(name)));
    assert_eq!(summary(&run(&folder, &format!("{REAL} --journal process.journal --resume"))), REAL_RUN);
    let resumed = run(&folder, &format!("{SIMULATED} --journal simulator.journal --resume"));
    assert_eq!(resumed["status"], "finished");
    assert_eq!(strings(&resumed["history"])[5..7], ["weigh(jug) failed with probe = 1743", "vent with probe = 142"]);
    assert_eq!(resumed, run(&folder, SIMULATED));
    for (name, text) in written {
        assert!(folder.read(name).starts_with(&format!("{text}// environment ")), "{name}");
    }
}

#[test]
fn the_simulator_does_not_answer_for_an_action_that_a_journal_of_version_1_leaves_open() {
    let folder = folder();
    let open = folder.read("simulator.journal") + "// begin weigh(jug);\n";
    folder.write("log", &open);
    for flag in ["", "--change-environment"] {
        let answer = run(&folder, &format!("{SIMULATED} --journal log --resume {flag}"));
        assert_error(&answer, "`weigh(jug)` was begun, and the journal does not say in which environment");
        assert_eq!(folder.read("log"), open);
    }
    let output = folder.shell(&format!("regolog run {SIMULATED} --journal log --resume --outcome not-started"));
    assert!(output.exit == 0 && output.stderr.contains("the steps from here on are simulated"), "{}", output.stderr);
}

#[test]
fn every_released_flag_is_still_there() {
    let folder = folder();
    for (command, flags) in folder.read("flags.txt").lines().filter_map(|line| line.split_once(' ')) {
        let help = folder.run(&[command, "--help"]).stdout;
        let declared = help.lines().map(str::trim).filter(|line| line.starts_with('-'));
        let declared: Vec<&str> = declared.flat_map(|line| line.split([' ', ',']).take(3)).collect();
        for flag in flags.split(' ') {
            assert!(declared.contains(&flag), "{command} {flag}");
        }
    }
}

/// Implements every method that the trait had, and no other.
#[derive(Default)]
struct Kiln {
    calls: Vec<String>,
}

impl Environment for Kiln {
    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        self.calls.push(format!("start {:?}", resumed.map(<[String]>::len)));
        reporter.ready(Percept::default().reading("probe", Value::Int(20)));
        Ok(())
    }

    fn execute(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        let Action { id, name, arguments, .. } = action;
        self.calls.push(format!("{id} {name} {}", arguments.len()));
        match name.as_str() {
            "weigh" => reporter.done(action, Percept::default().result(Value::Int(5))),
            "fire" => reporter.done(action, Percept::default()),
            _ => reporter.failed(action, "stuck", Percept::default()),
        }
        Ok(())
    }

    fn poll(&mut self, _: &Reporter) -> Result<()> {
        Ok(())
    }

    fn wait(&mut self, reporter: &Reporter) -> Result<()> {
        reporter.event("crack(jug)", Percept::default());
        reporter.no_more_events();
        Ok(())
    }

    fn cancel(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        reporter.outcome_unknown(action);
        reporter.broken("nothing takes long");
        Ok(())
    }

    fn recover(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        reporter.not_started(action);
        Ok(())
    }

    fn end(&mut self, status: &str) {
        self.calls.push(status.to_owned());
    }
}

#[test]
fn rust_code_that_runs_programs_still_works() -> Result<()> {
    let folder = folder();
    let theory = Theory::load(folder.path().join("kiln.golog"))?;
    let (mut reasoner, mut kiln, mut replayed) = (Reasoner::new(&theory), Kiln::default(), 0);
    let options = RunOptions::default().resume(folder.path().join("process.journal")).retries(1).max_steps(99);
    let options = options.action_timeout(Duration::from_secs(100)).recover(Some("fire"), "vent").on_note(|_| {});
    let _: Stopper = options.stopper();
    let options = options.on_step(|step: &RunStep| replayed += usize::from(step.is_replayed));
    assert!(reasoner.run("main", &mut kiln, options)?.is_finished());
    assert_eq!((replayed, kiln.calls.join("; ")), (6, "start Some(6); 6 weigh 1; 7 fire 2; finished".into()));

    let Run { ending, actions, history, .. } = reasoner.run("vent", &mut kiln, RunOptions::default())?;
    assert!(matches!(ending, Ending::Failed(step) if step.failure.as_deref() == Some("stuck")));
    assert_eq!((actions.len(), history.len()), (0, 2));
    let stuck = reasoner.run("test fired(jug)", &mut kiln, RunOptions::default().keep_alive())?;
    assert!(matches!(stuck.ending, Ending::Stuck(Stuck { obstacles, .. }) if obstacles[0].is_false));

    let mut simulator = Simulator::new(&theory).seed(1).world("initially weight(jug) = 4;")?.events("2: crack(jug)")?;
    assert!(reasoner.run_goal("fired(jug) or not fired(bowl)", &mut simulator, RunOptions::default())?.is_finished());
    assert_eq!(simulator.value("weight(jug)")?, Some(Value::Int(4)));
    let mut command = std::process::Command::new("python3");
    command.arg(folder.path().join("kiln.py"));
    assert!(reasoner.run("main", &mut Process::new(command), RunOptions::default())?.is_finished());
    Ok(())
}

#[test]
fn rust_code_that_queries_plans_and_proves_still_works() -> Result<()> {
    let folder = folder();
    let mut reasoner = Reasoner::new(&Theory::load(folder.path().join("kiln.golog"))?);
    reasoner.set_timeout(Some(Duration::from_secs(100)));
    reasoner.check()?;
    let query = Query::new("weight(jug)").after(&History::load(folder.path().join("process.journal"))?).at(0);
    let Answer { value, executable, .. } = reasoner.query(&query)?;
    assert_eq!((value, executable), (Some(Value::Int(5)), Some(true)));
    let _: Explanation = reasoner.explain(&query)?;
    assert!(reasoner.smtlib(&query)?.contains("check-sat"));

    let plan = reasoner.plan("vent; fire(jug, 1/2)", PlanOptions::default().shortest().max_length(3))?.found().unwrap();
    assert_eq!(plan, ["vent", "fire(jug, 1/2)"]);
    let history = History::new(plan.join("; "));
    assert!(matches!(reasoner.validate("vent; fire(jug, 1/2)", &history)?, Validity::Valid));
    assert!(matches!(reasoner.validate_goal("heat = 1/2", &history)?, Validity::Valid));
    assert!(reasoner.plan_goal("heat = 0", PlanOptions::default())?.found().unwrap().is_empty());
    assert_eq!(reasoner.all_plans("pick p: Pot { weigh(p); }", 1)?.found().unwrap().len(), 2);

    let finding: Finding = reasoner.verify_with("warm", VerifyOptions::default().certificate())?;
    assert!(matches!(finding.verdict, Verdict::Proved(_)));
    assert!(matches!(Theory::parse("fluent"), Err(Error::Invalid(_))));
    Ok(())
}
